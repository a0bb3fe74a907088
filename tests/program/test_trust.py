"""Weights, outliers, stability and the number of components."""

import csv
import itertools

import h5py
import numpy as np
import pytest
from cohorts import CALLS, write_bed
from harness import assert_same_loadings, correlated, fit, fit_file, load, refusal, save, spca, summary


def annotated(path, x, **columns):
    save(path, x)
    with h5py.File(path, "a") as file:
        for name, values in columns.items():
            file[name] = values
    return path


def planted(samples, variables, strengths, size, seed):
    random = np.random.default_rng(seed)
    x = random.normal(size=(samples, variables))
    for j, strength in enumerate(strengths):
        x[:, j * size : (j + 1) * size] += np.sqrt(strength / size) * random.normal(size=(samples, 1))
    return x


@pytest.mark.parametrize(
    "options",
    [
        "--certify",
        "--scale --covariates depth,batch --method gpower",
        "--scale --covariates depth,batch --route tall",
        "--no-center --orthogonal",
        "--normalize median --log1p --top-variables 20",
        "--counts --top-variables 20 --route tall --scale",
        "--missing mean --max-missing 0.04 --top-variables 15 --scale",
        "--missing mean --max-missing 0.04 --route tall",
        "--robust --scale",
        "--prune 0.3,10",
    ],
)
def test_whole_weights_equal_repeated_samples(tmp_path, options):
    random = np.random.default_rng(1)
    x = random.poisson(np.exp(correlated(60, 30) / 4)).astype(float)
    if "missing" in options:
        x[random.random(x.shape) < 0.04] = np.nan
    weights = random.integers(4, size=60)
    columns = {"depth": random.normal(size=60), "batch": np.array([b"a", b"b", b"c"] * 20)}
    rows = np.repeat(np.arange(60), weights)
    repeated = annotated(tmp_path / "repeated.h5", x[rows], **{name: values[rows] for name, values in columns.items()})
    data = annotated(tmp_path / "data.h5", x, w=weights, **columns)
    truth = fit_file(repeated, f"-k 5 -m 3 {options}", tmp_path)
    result = fit_file(data, f"-k 5 -m 3 {options} --sample-weights w", tmp_path, ranks=3)
    assert_same_loadings(result, truth, 1e-7)
    for name in (
        "explained_variance",
        "total_variance",
        "center",
        "scale",
        "mean",
        "upper_bound",
        "absolute_deviation",
    ):
        if name in truth:
            np.testing.assert_allclose(result[name], truth[name], rtol=1e-6, atol=1e-9, err_msg=name)
    np.testing.assert_allclose(result["scores"][rows], truth["scores"], atol=1e-6)
    missing = ["--missing", "mean"] * ("missing" in options)
    spca("transform", data, "--result", tmp_path / "result.h5", "-o", tmp_path / "scores.h5", *missing)
    np.testing.assert_allclose(load(tmp_path / "scores.h5")["scores"], result["scores"], atol=1e-9)
    assert "dense PCA is left out" not in spca("report", tmp_path / "result.h5", "-o", tmp_path / "r.html").stderr


def test_weights_from_a_table_apply_to_genotypes_and_to_a_later_proof(tmp_path):
    weights = np.arange(83) % 3
    (tmp_path / "w.csv").write_text("id,w\n" + "".join(f"id{i},{weights[i]}\n" for i in reversed(range(83))))
    options = "-k 4 -m 2 --maf 0.2 --scale-by allele-frequency --missing mean"
    truth = fit(tmp_path, np.repeat(CALLS, weights, axis=0), options)
    bed = write_bed(tmp_path)
    assert_same_loadings(fit_file(bed, f"{options} --sample-weights w --annotations {tmp_path}/w.csv", tmp_path), truth)
    proof = summary("certify", bed, "--result", tmp_path / "result.h5", ranks=2)
    assert [c["explained_variance"] for c in proof["components"]] == pytest.approx(truth["explained_variance"])


def test_bad_weights_are_refused_and_shares_are_scaled(tmp_path):
    x = correlated(10, 6)
    ramp = np.arange(10.0)
    data = annotated(
        tmp_path / "d.h5", x, low=ramp - 1, gap=np.where(ramp == 3, np.nan, 1), one=np.eye(10)[0], p=ramp / 45
    )
    job = ["fit", data, "-k", 2, "-o", tmp_path / "r.h5", "--sample-weights"]
    assert "at least 0, and 'low' is '-1' for sample 0" in refusal(*job, "low", ranks=2)
    assert "missing for sample 3" in refusal(*job, "gap")
    assert "needs two samples" in refusal(*job, "one")
    assert "cannot be combined with --sample-weights" in refusal(*job, "p", "-m", "auto")
    assert "scaled to a mean of 1" in spca(*job, "p").stderr
    np.testing.assert_allclose(load(tmp_path / "r.h5")["center"], np.average(x, axis=0, weights=ramp))


@pytest.mark.parametrize("seed", range(3))
def test_the_robust_fit_recovers_a_support_that_outliers_hide(tmp_path, seed):
    x = planted(200, 300, [25], 10, seed)
    x[:10, 100:200] += 12 * np.random.default_rng(seed).choice((-1, 1), 100)
    assert not fit(tmp_path, x, "-k 10")["loadings"][0, :10].any()
    result = fit(tmp_path, x, "-k 10 --robust", ranks=2)
    assert list(np.flatnonzero(result["loadings"])) == list(range(10))
    np.testing.assert_allclose(result["center"], np.median(x, axis=0))
    np.testing.assert_allclose(result["scores"], (x - result["center"]) @ result["loadings"].T, atol=1e-10)
    assert result["absolute_deviation"][0] == pytest.approx(np.abs(result["scores"]).mean())


def test_a_second_robust_component_is_not_the_first_through_other_variables(tmp_path):
    x = planted(200, 100, [400, 40], 20, 0)
    supports = [np.flatnonzero(row) for row in fit(tmp_path, x, "-k 10 -m 2 --robust")["loadings"]]
    assert supports[0].max() < 20 <= supports[1].min() and supports[1].max() < 40


def test_the_robust_search_passes_the_planted_loading_where_outliers_pay(tmp_path):
    x = planted(200, 300, [25], 10, 0)
    x[:10] = 20 * np.random.default_rng(0).normal(size=(10, 300))
    planted_value = np.abs((x - np.median(x, axis=0))[:, :10].sum(axis=1)).mean() / np.sqrt(10)
    assert fit(tmp_path, x, "-k 10 --robust")["absolute_deviation"][0] > planted_value


def test_the_robust_fit_of_a_small_matrix_is_the_best_over_all_signs(tmp_path):
    x = correlated(11, 9)
    products = np.array(list(itertools.product((-1, 1), repeat=11))) @ (x - np.median(x, axis=0))
    best = np.sqrt(np.sort(products**2)[:, -3:].sum(axis=1).max())
    assert 11 * fit(tmp_path, x, "-k 3 --robust")["absolute_deviation"][0] == pytest.approx(best)


def test_planted_variables_are_stable_and_noise_is_not(tmp_path):
    result = fit(tmp_path, planted(300, 500, [15], 10, 0), "-k 20 -m 2 --stability 40", ranks=2)
    shares = result["stability"]
    assert shares.shape == (2, 500)
    np.testing.assert_allclose(shares.sum(axis=1), 20)
    assert shares[0, :10].min() > 0.95
    assert shares[0, 10:][result["loadings"][0, 10:] != 0].mean() < 0.5
    assert [warning.split(":")[2] for warning in result["warnings"]] == [" component 2 is unstable"]
    assert "(100%)" in result["stdout"]
    spca("export", tmp_path / "result.h5", "--loadings", tmp_path / "loadings.csv")
    for row in csv.DictReader((tmp_path / "loadings.csv").open()):
        assert float(row["stability"]) == shares[int(row["component"]) - 1, int(row["index"])]


def test_components_that_change_places_are_matched_by_their_scores(tmp_path):
    x = planted(200, 60, [20, 20, 20], 5, 1)
    result = fit(tmp_path, x, "-k 5 -m 3 --scale --top-variables 40 --stability 20")
    np.testing.assert_array_equal(result["stability"], result["loadings"] != 0)


def test_a_covariance_has_no_samples_to_weigh_halve_or_permute(tmp_path):
    job = [
        "fit",
        save(tmp_path / "c.h5", np.cov(correlated(20, 6).T)),
        "--covariance",
        "-k",
        2,
        "-o",
        tmp_path / "r.h5",
    ]
    for options in ("--stability 5", "-m auto", "--robust"):
        assert "a covariance has none" in refusal(*job, *options.split())


def test_the_planted_number_of_components_is_found(tmp_path):
    found = 0
    for seed in range(20):
        count = 1 + seed % 4
        x = planted(100, 200, 12.0 * 2 ** np.arange(count), 8, seed)
        found += len(fit(tmp_path, x, "-k 8 -m auto" + " --scale" * (seed % 2))["loadings"]) == count
    assert found >= 18


def test_pure_noise_is_said_to_have_no_component(tmp_path):
    result = fit(tmp_path, planted(80, 150, [], 1, 0) * np.linspace(1, 3, 150), "-k 8 -m auto", ranks=2)
    assert result["significant_components"] == 0
    assert "found no component" in result["warnings"][0]
    assert "No component explains more" in result["stdout"]
