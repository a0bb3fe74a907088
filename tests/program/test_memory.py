"""The memory that `spca info` suggests holds the fit, in each of the estimate's cases."""

import shutil

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from harness import peak_bytes, save, summary


def assert_estimate_holds(folder, inputs, options):
    words = [*inputs, *f"-k 40 --max-iterations 2 {options}".split()]
    peak = peak_bytes("fit", *words, "-o", folder / "r.h5")
    assert peak < summary("info", *words)["memory_per_rank_bytes"] < 3 * peak


@pytest.mark.parametrize("samples, variables", [(100_000, 400), (250_000, 2100)])
def test_many_sparse_samples(tmp_path, samples, variables):
    random = np.random.default_rng(0)
    places = np.arange(2 * samples) // 2, random.integers(0, variables, 2 * samples)
    scipy.io.mmwrite(tmp_path / "x.mtx", scipy.sparse.coo_matrix((random.random(2 * samples), places)))
    assert_estimate_holds(tmp_path, [tmp_path / "x.mtx"], "--route columns")


@pytest.mark.parametrize(
    "samples, variables, options",
    [
        (1_000_000, 200, ""),
        (400_000, 50, ""),
        (6000, 3000, ""),
        (400_000, 50, "-m 20"),
        (500, 100_000, "--stability 2"),
    ],
)
def test_dense_bytes(tmp_path, samples, variables, options):
    data = save(tmp_path / "x.h5", np.random.default_rng(0).integers(0, 3, (samples, variables), dtype=np.uint8))
    assert_estimate_holds(tmp_path, [data], "--route columns " + options)


def write_cells(path, cells, genes, in_cell, letters=18, batches=1):
    random = np.random.default_rng(0)
    places = np.arange(cells * in_cell) // in_cell, random.integers(0, genes, cells * in_cell)
    counts = scipy.sparse.csr_matrix((random.integers(1, 5, cells * in_cell), places), (cells, genes), "f4")
    with h5py.File(path, "w") as file:
        for name in ("data", "indices", "indptr"):
            file[f"X/{name}"] = getattr(counts, name)
        file["X"].attrs.update({"encoding-type": "csr_matrix", "shape": counts.shape})
        file["var/_index"] = [f"g{j}" for j in range(genes)]
        file["obs/_index"] = [f"{i:0{letters}}" for i in range(cells)]
        file["obs/batch/categories"] = [f"b{b}" for b in range(batches)]
        file["obs/batch/codes"] = random.integers(0, batches, cells)
    return path


@pytest.mark.parametrize("letters", [7, 18, 60])
def test_names_count_by_their_length(tmp_path, letters):
    assert_estimate_holds(tmp_path, [write_cells(tmp_path / "x.h5ad", 1_500_000, 50, 2, letters)], "")


def test_many_small_inputs(tmp_path):
    first = write_cells(tmp_path / "first.h5ad", 40, 1000, 50)
    assert_estimate_holds(tmp_path, [shutil.copy(first, tmp_path / f"{i}.h5ad") for i in range(500)], "")


@pytest.mark.parametrize("options", ["--covariates batch --stability 2", "-m auto"])
def test_options_that_take_memory(tmp_path, options):
    assert_estimate_holds(tmp_path, [write_cells(tmp_path / "x.h5ad", 30_000, 1000, 30, batches=999)], options)
