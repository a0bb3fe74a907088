"""Projection, plink's lists and names, and what becomes of the scores of new samples."""

import re
import shutil
import subprocess

import numpy as np
import pytest
from cohorts import CALLS, write_bed
from harness import correlated, fit, fit_file, load, real_data, refusal, save, spca, summary


def scores_of(path, folder, options="", ranks=1):
    done = spca(
        "transform", path, "--result", folder / "result.h5", "-o", folder / "s.h5", *options.split(), ranks=ranks
    )
    return load(folder / "s.h5")["scores"], done.stderr


def projected(fitted, loadings, new):
    """Both are standardised. It regresses each sample's values on their covariances with the whitened scores."""
    used = loadings.any(axis=0)
    fitted, loadings, new = fitted[:, used], loadings[:, used], new[:, used].copy()
    scores = fitted @ loadings.T
    patterns = fitted.T @ np.linalg.qr(scores)[0] / np.sqrt(len(fitted) - 1)
    ridge = 0.1 * np.sum(patterns**2) / used.sum() * np.eye(len(loadings))
    for row in new:
        seen = patterns[has := ~np.isnan(row)]
        row[~has] = patterns[~has] @ np.linalg.solve(seen.T @ seen + ridge, seen.T @ row[has])
    return new @ loadings.T


@pytest.mark.parametrize(("route", "ranks"), [("columns", 1), ("columns", 3), ("tall", 2), ("tall", 4)])
def test_projection_is_the_regression_on_the_values_that_are_present(tmp_path, route, ranks):
    x, names = correlated(80, 20), [f"v{j}" for j in range(20)]
    result = fit(tmp_path, x, f"-k 7 -m 3 --scale --top-variables 18 --route {route}", ranks, names)
    new = np.where(np.random.default_rng(1).random(x.shape) < np.linspace(0, 1, 80)[:, None], np.nan, x)
    absent = np.argmax(np.abs(result["loadings"][0]))
    new[:, absent] = np.nan
    order = [j for j in range(19, -1, -1) if j != absent]
    path = save(tmp_path / "new.h5", new[:, order], [names[j] for j in order])
    scores, said = scores_of(path, tmp_path, "--missing project", 5 - ranks)
    standard = [(values - x.mean(axis=0)) / x.std(axis=0, ddof=1) for values in (x, new)]
    np.testing.assert_allclose(scores, projected(standard[0], result["loadings"], standard[1]), atol=1e-8)
    assert "shrink" not in said
    assert "shrink" in scores_of(path, tmp_path, "--missing mean", ranks)[1]
    whole, said = scores_of(tmp_path / "data.h5", tmp_path, "--missing project", ranks)
    np.testing.assert_allclose(whole, result["scores"], atol=1e-9)
    assert "warning" not in said


@pytest.mark.parametrize("ranks", [1, 3])
def test_projection_follows_swapped_alleles_and_covariates(tmp_path, ranks):
    complete = np.nan_to_num(CALLS)
    result = fit_file(write_bed(tmp_path, complete), "-k 20 -m 2 --covariates family", tmp_path, ranks)
    hidden = np.where(np.random.default_rng(0).random(CALLS.shape) < 0.5, np.nan, complete)
    write_bed(tmp_path, 2 - hidden)
    (tmp_path / "x.bim").write_text((tmp_path / "x.bim").read_text().replace("A G", "G A"))
    means = np.array([complete[i % 2 :: 2].mean(axis=0) for i in range(83)])
    scores, _ = scores_of(tmp_path / "x.bed", tmp_path, "--missing project", ranks)
    np.testing.assert_allclose(scores, projected(complete - means, result["loadings"], hidden - means), atol=1e-8)


def test_projection_is_refused_where_a_gap_changes_the_other_values(tmp_path):
    fit(tmp_path, np.abs(correlated(20, 5)), "-k 2 --normalize 10")
    words = "transform", tmp_path / "data.h5", "--result", tmp_path / "result.h5", "-o", tmp_path / "s.h5"
    assert "normalises" in refusal(*words, "--missing", "project", ranks=2)


REGIONS = {"ASW LWK MKK YRI": 0, "CEU TSI": 1, "CHB CHD JPT": 2, "GIH MEX MXL": 3}


def test_people_with_a_fifth_of_their_calls_land_in_their_region(tmp_path):
    bed = real_data("genotypes/hapmap3.bed")
    result = fit_file(bed, "--keep-variables chromosome=autosomes --scale-by allele-frequency -k 500 -m 3", tmp_path)
    lines = dict(line.split() for line in bed.with_name("hapmap3_populations.tsv").read_text().splitlines())
    region_of = {name: region for names, region in REGIONS.items() for name in names.split()}
    regions = np.array([region_of[lines[name.decode()]] for name in result["sample_names"]])
    packed = np.fromfile(bed, np.uint8)
    for shift in (0, 2, 4, 6):
        hide = np.random.default_rng(shift).random(len(packed)) < 0.8
        hide[:3] = False
        packed[hide] = packed[hide] & (255 ^ 3 << shift) | 1 << shift
    packed.tofile(tmp_path / "thin.bed")
    for ending in (".bim", ".fam"):
        shutil.copy(bed.with_suffix(ending), tmp_path / f"thin{ending}")
    centres = np.array([result["scores"][regions == region].mean(axis=0) for region in range(4)])

    def right(options):
        scores, _ = scores_of(tmp_path / "thin.bed", tmp_path, options, 2)
        return np.mean(np.linalg.norm(scores[:, None] - centres, axis=2).argmin(axis=1) == regions)

    shares = right("--missing project"), right("")
    print(f"in their region: {shares}")
    assert shares[0] >= 0.95 > shares[1]


@pytest.fixture
def trios(tmp_path):
    """The ids repeat in each family."""
    bed = write_bed(tmp_path, CALLS[:81])
    (tmp_path / "x.fam").write_text("".join(f"F{i // 3} {i % 3 + 1} 0 0 1 -9\n" for i in range(81)))
    return bed


@pytest.mark.parametrize("text", ["F0 1\nF1\t2\n", "#FID IID\nF0 1 0 0\nF1 2 0 0\n"])
def test_a_list_gives_family_and_id(trios, tmp_path, text):
    (tmp_path / "list").write_text(text)
    kept = summary("info", trios, "--keep-samples", f"@{tmp_path}/list", ranks=2)
    assert (kept["sample_names"], kept["sum"]) == (["1", "2"], np.nansum(CALLS[[0, 4]]))
    assert summary("info", trios, "--drop-samples", f"@{tmp_path}/list")["samples"] == 79


def test_repeated_ids_are_annotated_by_family(trios, tmp_path):
    table = tmp_path / "pop.txt"
    table.write_text("FID IID pop\n" + "".join(f"F{i // 3} {i % 3 + 1} p{i % 2}\n" for i in range(80, -1, -1)))
    result = fit_file(trios, f"-k 9 --annotations {table} --covariates pop --max-missing-per-sample 0.06", tmp_path, 3)
    kept = np.flatnonzero(np.isnan(CALLS[:81]).mean(axis=1) <= 0.06)
    assert len(result["scores"]) == len(kept) < 81
    assert abs(result["scores"][kept % 2 == 0].mean()) < 1e-9
    assert summary("info", trios, "--annotations", table, "--keep-samples", "pop=p1")["samples"] == 40
    spca("report", tmp_path / "result.h5", "--color-by", "family", "-o", tmp_path / "r.html")
    table.write_text("".join(table.read_text().splitlines(True)[:-12]))
    done = spca(
        "report", tmp_path / "result.h5", "--color-by", "pop", "--annotations", table, "-o", tmp_path / "r.html"
    )
    assert f"lacks {np.sum(kept < 12)} of" in done.stderr and ">missing<" in (tmp_path / "r.html").read_text()
    assert "lacks sample F0 1" in refusal(
        "fit", trios, "-k", 2, "--annotations", table, "--covariates", "pop", "-o", tmp_path / "r.h5"
    )


@pytest.mark.parametrize("names", ["1 22 23 24 25 26", "chr1 chr22 chrX chrY PAR1 chrM", "1 22 X Y XY MT"])
def test_chromosomes_are_one_however_they_are_spelt(tmp_path, names):
    bed = write_bed(tmp_path, CALLS[:, :6], names.split())
    for pattern, kept in {"autosomes": [0, 1], "23,26": [2, 5], "X,chrY,XY": [2, 3, 4], "22..24": [1, 2, 3]}.items():
        found = summary("info", bed, "--keep-variables", f"chromosome={pattern}")["variable_names"]
        assert found == [f"rs{j}" for j in kept]


def test_another_species_keeps_its_chromosome_23(tmp_path):
    bed = write_bed(tmp_path, CALLS[:, :3], ["23", "29", "X"])
    assert summary("info", bed, "--keep-variables", "chromosome=X")["variable_names"] == ["rs2"]
    assert "1..29" in refusal("info", bed, "--keep-variables", "chromosome=autosomes")


def test_new_scores_are_exported_and_drawn_over_the_fitted_ones(trios, tmp_path):
    fit_file(trios, "-k 9 -m 2", tmp_path)
    scores, _ = scores_of(trios, tmp_path, "--keep-samples family=F1,F2")
    new, result, page = tmp_path / "s.h5", tmp_path / "result.h5", tmp_path / "r.html"
    spca("export", new, "--scores", tmp_path / "s.csv", "--plink-covar", tmp_path / "s.cov", ranks=2)
    np.testing.assert_array_equal(np.loadtxt(tmp_path / "s.csv", delimiter=",", skiprows=1, usecols=(1, 2)), scores)
    assert "only scores" in refusal("export", new, "--loadings", tmp_path / "l.csv")
    for files, dots in (([new], 6), ([result, new], 87), ([new, result], 87)):
        spca("report", *files, "--color-by", "sex", "-o", page, ranks=2)
        assert re.search(r'<svg class="scores".*?</svg>', page.read_text())[0].count('opacity="0.8') == dots
    fit_file(trios, "-k 8 -m 2", tmp_path)
    assert "were not computed from" in refusal("report", result, new, "-o", page)
    if shutil.which("plink2"):
        words = "--bfile x --covar s.cov --write-covar --out back".split()
        subprocess.run(["plink2", *words], cwd=tmp_path, check=True, capture_output=True)
        back = np.genfromtxt(tmp_path / "back.cov", usecols=(2, 3))
        np.testing.assert_allclose(back[3:9], scores, rtol=1e-5)
