"""Collinear, block-diagonal, nearly dependent and rounded matrices, judged by NumPy."""

from itertools import combinations

import h5py
import numpy as np
import pytest
from harness import correlated, fit, load, spca, summary
from scipy.linalg import block_diag


def best_added(sigma, earlier, k):
    shared = sigma @ earlier.T
    rest = sigma - shared @ np.linalg.pinv(earlier @ shared, rcond=1e-12) @ shared.T
    return max(np.linalg.eigvalsh(rest[np.ix_(s, s)])[-1] for s in combinations(range(len(sigma)), k))


def collinear():
    x = np.random.default_rng(2).normal(size=(5, 8))
    x[:, 1] = x[:, 0] + 0.3 * x[:, 1]
    x[:, :2] *= 9
    x[:, 2:4] = x[:, :2] * 0.45
    return x


@pytest.mark.parametrize("options, ranks", [("--method em", 1), ("--method greedy", 2), ("--deflation projection", 3)])
def test_a_component_that_repeats_a_score_is_sought_again(tmp_path, options, ranks):
    x = collinear()
    result = fit(tmp_path, x, f"-k 2 -m 3 --certify {options}", ranks=ranks)
    assert "component 2 added nothing" in result["warnings"][0]
    assert result["explained_variance"][1] > 1
    for j in (1, 2):
        best = best_added(np.cov(x.T), result["loadings"][:j], 2)
        assert best <= result["upper_bound"][j] <= best * (1 + 1e-6)


def test_a_given_component_that_adds_nothing_takes_nothing_from_the_next(tmp_path):
    z = fit(tmp_path, collinear(), "-k 2 -m 3")["loadings"]
    z[1] = np.roll(z[0], 2)
    with h5py.File(tmp_path / "result.h5", "r+") as file:
        file["loadings"][...] = z
    judged = summary("certify", tmp_path / "data.h5", "--result", tmp_path / "result.h5")
    assert judged["components"][1]["explained_variance"] == 0
    assert judged["warnings"] == ["component 2 adds no variance to those before it"]
    assert judged["components"][2]["upper_bound"] == pytest.approx(2.08266, rel=1e-5)


def test_the_proof_is_for_the_cardinality_that_was_asked_for(tmp_path):
    sigma = np.array([[10, 0, 0], [0, 6, 5.9], [0, 5.9, 6]])
    result = fit(tmp_path, sigma, "--covariance -k 2 --method greedy --certify")
    assert "within 15.97% of the best with up to 2 non-zeros" in result["stdout"]
    spca("certify", tmp_path / "data.h5", "--result", tmp_path / "result.h5", "-o", tmp_path / "judged.h5")
    for stored in (result, load(tmp_path / "judged.h5")):
        assert (stored["cardinality"][0], stored["requested_cardinality"][0]) == (1, 2)
        assert stored["upper_bound"][0] == pytest.approx(11.9)
        assert not stored["proven_optimal"][0]
    named = summary("certify", tmp_path / "data.h5", "--covariance", "--support", "#0,#1")["components"][0]
    assert named["upper_bound"] == pytest.approx(11.9)


def test_the_proof_finds_the_block_that_the_search_missed(tmp_path):
    sigma = block_diag([[10]], 0.95 * np.eye(900) + 0.05, 0.3 * np.ones((40, 40)) + 0.001 * np.eye(40))
    result = fit(tmp_path, sigma, "--covariance -k 40 --seed 3 --certify")
    assert result["explained_variance"][0] == pytest.approx(12.001)
    assert result["proven_optimal"][0]


@pytest.mark.parametrize("method, k", [("gpower", 6), ("grqi", 7)])
def test_a_variance_target_is_met_before_a_dip_in_the_methods_variance(tmp_path, method, k):
    x = np.random.default_rng(2).normal(size=(12, 14))
    variances = [fit(tmp_path, x, f"-k {j} --method {method}")["explained_variance"][0] for j in range(1, k + 2)]
    assert np.argmax(variances) == k - 1
    share = variances[k - 1] / np.linalg.eigvalsh(np.cov(x.T))[-1] * (1 - 1e-8)
    assert fit(tmp_path, x, f"--variance-target {share} --method {method}")["cardinality"][0] == k


def test_nearly_equal_columns_are_still_independent(tmp_path):
    x = np.random.default_rng(0).normal(size=(60, 3))
    x[:, 2] = x[:, 1] + 1e-8 * x[:, 2]
    result = fit(tmp_path, x, "-k 1 -m 3", ranks=2)
    r = np.linalg.qr((x - x.mean(axis=0)) @ result["loadings"].T, mode="r")
    np.testing.assert_allclose(result["explained_variance"], np.diag(r) ** 2 / 59, rtol=1e-6)


def test_a_rounded_covariance_is_measured_as_it_was_given(tmp_path):
    sigma = np.corrcoef(correlated(8, 30).T).round(3)
    result = fit(tmp_path, sigma, "--covariance -k 4 -m 3 --certify", ranks=2)
    z = result["loadings"]
    assert "slightly indefinite" in result["warnings"][0]
    assert result["total_variance"] == pytest.approx(30, rel=1e-12)
    added = np.diag(np.linalg.cholesky(z @ sigma @ z.T)) ** 2
    np.testing.assert_allclose(result["explained_variance"], added, rtol=1e-10)
    assert result["upper_bound"][1] >= best_added(sigma, z[:1], 4)
    assert summary("report", tmp_path / "result.h5", "-o", tmp_path / "page.html")["dense_variance_ratio"]
