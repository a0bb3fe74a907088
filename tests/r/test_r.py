"""The R package that the build installs: its own tests, the manual's examples, and the program's answers."""

import subprocess

import h5py
import numpy as np
import pytest
from harness import ROOT, assert_same_loadings, code_blocks, fit_file, load, real_data, spca


def rscript(*words, folder):
    done = subprocess.run(["Rscript", *map(str, words)], cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_packages_own_tests(tmp_path):
    call = "testthat::test_dir(commandArgs(TRUE), package = 'spca', load_package = 'installed')"
    assert "FAIL 0 | WARN 0" in rscript("-e", call, ROOT / "r/tests/testthat", folder=tmp_path)


@pytest.mark.parametrize("page", ["README.md", "docs/r.md"])
def test_the_manuals_examples_run(page, tmp_path):
    (tmp_path / "page.R").write_text("".join(code_blocks(page, "r")))
    assert "optimal" in rscript("page.R", folder=tmp_path)


def test_the_help_has_the_table_of_options(tmp_path):
    page = rscript(ROOT / "r/tools/options_page.R", folder=tmp_path)
    assert page == (ROOT / "r/man/spca_options.Rd").read_text(), "run r/tools/options_page.R again"


def test_the_package_has_the_projects_version():
    assert f"Version: {spca('--version').stdout.split()[1]}\n" in (ROOT / "r/DESCRIPTION").read_text()


SPARSE = """
parts <- lapply(c("data", "indices", "indptr"), function(part) scan(paste0(part, ".txt"), quiet = TRUE))
x <- Matrix::sparseMatrix(parts[[2]], p = parts[[3]], x = parts[[1]], dims = scan("shape.txt"), index1 = FALSE)
"""


@pytest.mark.parametrize(
    ("name", "options", "reading"),
    [
        ("breast_proteins.csv", "scale", "x <- read.csv(path, row.names = 1, check.names = FALSE)"),
        ("pbmc_facs.h5ad", "counts", SPARSE),
        ("pbmc_facs.h5ad", "counts", "x <- path"),
    ],
)
def test_r_gives_the_programs_loadings_and_bounds(tmp_path, name, options, reading):
    path = real_data(f"bench/{name}")
    truth = fit_file(path, f"-k 5 -m 2 --certify --{options}", tmp_path, ranks=2)
    if reading == SPARSE:
        write_columns(path, tmp_path)
    fit = f"sparse_pca(x, 2, 5, certify = TRUE, {options} = TRUE)"
    (tmp_path / "fit.R").write_text(f"library(spca)\npath <- commandArgs(TRUE)\n{reading}\nwrite_result({fit}, 'r.h5')")
    rscript("fit.R", path, folder=tmp_path)
    found = load(tmp_path / "r.h5")
    assert_same_loadings(found, truth)
    assert found["proven_optimal"].all()
    np.testing.assert_allclose(found["upper_bound"], truth["upper_bound"], 1e-6)


def write_columns(path, folder):
    spca("convert", path, "-o", folder / "columns.h5")
    with h5py.File(folder / "columns.h5") as file:
        for part, values in {**file["X"], "shape": file["X"].attrs["shape"]}.items():
            values[()].tofile(folder / f"{part}.txt", "\n")


def test_the_program_draws_a_fit_to_data_in_memory(tmp_path):
    rscript("-e", "library(spca); write_result(sparse_pca(mtcars, 2, 3), 'cars.h5')", folder=tmp_path)
    assert "data in memory" in spca("report", tmp_path / "cars.h5", "-o", tmp_path / "cars.html", ranks=2).stderr
    assert "disp" in (tmp_path / "cars.html").read_text()
