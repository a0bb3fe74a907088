"""Summaries and warnings that keep a result from seeming better than it is, and the steps that they recommend."""

import csv
import re

import h5py
import numpy as np
import pytest
import scipy.signal
import scipy.sparse
import scipy.stats
from harness import correlated, fit, fit_file, load, real_data, save, spca


def warned(result, words):
    return [warning for warning in result["warnings"] if words in warning]


def sparse_file(path, matrix):
    rows = scipy.sparse.csr_matrix(matrix)
    with h5py.File(path, "w") as file:
        file.create_group("X").attrs.update({"encoding-type": "csr_matrix", "shape": matrix.shape})
        file["X/data"], file["X/indices"], file["X/indptr"] = rows.data, rows.indices, rows.indptr
    return path


@pytest.mark.parametrize("route", ["columns", "tall"])
def test_the_recovered_share_is_that_of_a_regression_on_the_scores(tmp_path, route):
    x = correlated(200, 30)
    result = fit(tmp_path, x, f"-k 3 -m 3 --top-variables 20 --route {route}", ranks=2)
    used = (x - x.mean(axis=0))[:, result["selected"] != 0]
    shares = [
        1 - np.linalg.lstsq(result["scores"][:, :m], used, rcond=None)[1].sum() / (used**2).sum() for m in (1, 2, 3)
    ]
    np.testing.assert_allclose(np.cumsum(result["recovered_variance_ratio"]), shares)
    assert f"the 20 variables in use.\nA regression of those on the scores recovers {shares[2]:.2%}" in result["stdout"]
    spca("report", tmp_path / "result.h5", "-o", tmp_path / "r.html")
    assert "200 samples and 20 variables in use, of the input's 30" in (tmp_path / "r.html").read_text()


@pytest.mark.parametrize("options", ["--route columns", "--route tall", "--route tall --checkpoint {}/c"])
def test_a_sample_that_carries_a_component_is_named_and_clipping_mends_it(tmp_path, options):
    x = correlated(400, 40)
    x[:, 30:] *= 0.01
    x[17, 30:] = 20
    options = f"-k 10 -m 2 --scale {options.format(tmp_path)}"
    (warning,) = fit(tmp_path, x, options, ranks=2)["warnings"]
    assert re.search(r"carry 1 component.*9\d% of component 1 lies in sample 17; .*--clip", warning)
    assert not fit(tmp_path, x, options + " --clip 3")["warnings"]


def test_six_relatives_are_named(tmp_path):
    random = np.random.default_rng(0)
    frequencies = random.uniform(0.02, 0.5, 3000)
    calls = random.binomial(2, frequencies, (600, 3000)).astype(float)
    calls[100:106] = random.binomial(1, calls[100] / 2, (6, 3000)) + random.binomial(1, calls[101] / 2, (6, 3000))
    (warning,) = fit(tmp_path, calls, "-k 100 --scale-by allele-frequency")["warnings"]
    assert set(re.search(r"in samples (.*?);", warning)[1].split(", ")) == set(map(str, range(100, 106)))


def test_a_variable_that_carries_a_component_is_named(tmp_path):
    x = correlated(100, 20)
    x[:, 7] *= 100
    names = [f"v{j}" for j in range(20)]
    assert warned(fit(tmp_path, x, "-k 6", ranks=2, names=names), "99% of component 1 is v7")
    assert not fit(tmp_path, x, "-k 6 --scale")["warnings"]
    result = fit(tmp_path, x, "-k 6 --exclude v7 --certify", names=names)
    assert not result["warnings"]
    assert result["total_variance"] == pytest.approx(x.var(axis=0, ddof=1).sum())
    assert "without the excluded variables" in result["stdout"]


@pytest.mark.parametrize(("route", "ranks"), [("columns", 1), ("columns", 3), ("tall", 2)])
def test_min_samples_and_clip_are_numpys(tmp_path, route, ranks):
    random = np.random.default_rng(1)
    counts = random.poisson(np.geomspace(0.01, 30, 25) * random.gamma(2, size=(300, 1))).astype(float)
    counts[:3, -1] = 0
    options = f"--gamma 0 -m 2 --normalize 100 --log1p --min-samples 20 --scale --clip 2 --route {route}"
    result = fit_file(sparse_file(tmp_path / "cells.h5", counts), options, tmp_path, ranks)
    kept = (counts > 0).sum(axis=0) >= 20
    assert 0 < kept.sum() < 25
    np.testing.assert_array_equal(result["selected"], kept)
    logs = np.log1p(100 * counts / counts.sum(axis=1, keepdims=True))[:, kept]
    clipped = np.clip((logs - logs.mean(axis=0)) / logs.std(axis=0, ddof=1), -2, 2)
    np.testing.assert_allclose(result["explained_variance"], np.linalg.eigvalsh(np.cov(clipped.T))[:-3:-1])
    scores = (clipped - clipped.mean(axis=0)) @ result["loadings"][:, kept].T
    np.testing.assert_allclose(result["scores"], scores, atol=1e-9)
    spca(
        "transform", save(tmp_path / "new.h5", counts[:7]), "--result", tmp_path / "result.h5", "-o", tmp_path / "s.h5"
    )
    np.testing.assert_allclose(load(tmp_path / "s.h5")["scores"], scores[:7], atol=1e-9)


def test_stored_values_are_clipped_and_filled_in_new_samples_too(tmp_path):
    x = correlated(80, 9)
    result = fit(tmp_path, x, "-k 4 -m 2 --scale --clip 1")
    new = 3 * x[:5]
    new[0] = np.nan
    files = (save(tmp_path / "new.h5", new), "--result", tmp_path / "result.h5", "-o", tmp_path / "s.h5")
    spca("transform", *files, "--missing", "mean", ranks=2)
    fitted, expected = (np.clip((y - x.mean(axis=0)) / x.std(axis=0, ddof=1), -1, 1) for y in (x, new))
    expected = (np.nan_to_num(expected) - fitted.mean(axis=0)) @ result["loadings"].T
    np.testing.assert_allclose(load(tmp_path / "s.h5")["scores"], expected, atol=1e-9)


@pytest.mark.parametrize("route", ["columns", "tall"])
def test_noise_of_unequal_variances_is_not_stable(tmp_path, route):
    x = correlated(600, 40) * np.geomspace(1, 6, 40)
    options = f"-k 5 --stability 20 --route {route}"
    assert fit(tmp_path, x, options)["mean_stability"][0] > 0.8
    noise = fit(tmp_path, np.random.default_rng(0).permuted(x, axis=0), options, ranks=2)
    assert noise["mean_stability"][0] < 0.3
    assert warned(noise, "do not vary together in the other half")
    (tmp_path / "w.csv").write_text("w\n" + "50\n" * 600)
    weighted = fit_file(tmp_path / "data.h5", f"{options} --sample-weights w --annotations {tmp_path}/w.csv", tmp_path)
    np.testing.assert_array_equal(weighted["stability"], noise["stability"])
    assert warned(fit_file(tmp_path / "data.h5", "-k 1 --stability 2", tmp_path), "is one variable")


@pytest.mark.parametrize("route", ["columns", "tall"])
def test_the_choice_of_components_warns_of_a_series_and_not_of_sorted_classes(tmp_path, route):
    random = np.random.default_rng(0)
    noise = random.normal(size=(300, 40))
    options = f"-k 5 -m auto --max-components 3 --route {route}"
    red = fit(tmp_path, scipy.signal.lfilter([1], [1, -0.9], noise, axis=0), options, ranks=2)
    assert len(red["loadings"]) == 3
    assert warned(red, "consecutive samples are correlated (typically by 0.8")
    assert warned(red, "stops at 3")
    assert not warned(fit(tmp_path, noise + np.repeat(2 * random.normal(size=(3, 40)), 100, axis=0), options), "consec")


def test_enrichment_shows_signs_and_tests_them_apart(tmp_path):
    random = np.random.default_rng(0)
    x = random.normal(size=(200, 60))
    x[:, :10] += random.normal(size=(200, 1)) * np.r_[[4] * 6, [-3] * 4]
    fit(tmp_path, x, "-k 10", names=[f"g{j}" for j in range(60)])
    (tmp_path / "sets.gmt").write_text("up\t-\tg0\tg1\tg2\tg30\ndown\t-\tg6\tg7\tg8\tg9\tg5\n")
    words = ("enrich", tmp_path / "result.h5", "--gene-sets", tmp_path / "sets.gmt", "-o", tmp_path / "e.csv")
    assert "down: +g5 -g6 -g7 -g8 -g9" in spca(*words).stdout
    assert re.search(r"1- .* down: -g6 -g7 -g8 -g9\n", spca(*words, "--by-sign").stdout)
    rows = {(row["tested"], row["set"]): row for row in csv.DictReader((tmp_path / "e.csv").read_text().splitlines())}
    assert set(rows) == {("positive", "up"), ("positive", "down"), ("negative", "down")}
    assert float(rows["negative", "down"]["p_value"]) == pytest.approx(scipy.stats.hypergeom.sf(3, 60, 5, 4))
    assert (rows["positive", "down"]["positive"], rows["positive", "down"]["negative"]) == ("g5", "")


def test_single_cells_carry_scaled_counts_until_they_are_clipped(tmp_path):
    cells, options = real_data("bench/pbmc_facs.h5ad"), "--counts --scale -k 20 -m 6"
    assert warned(fit_file(cells, options, tmp_path), "of component 5 lies in sample AGTCACGAAGAGAT-1")
    assert not fit_file(cells, options + " --clip 10", tmp_path)["warnings"]
