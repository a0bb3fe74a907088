"""The commands that prove."""

import os

import numpy as np
import pytest
from harness import correlated, fit, load, refusal, save, spca, summary

NAMES = [f"g{i}" for i in range(25)]


def test_the_summary_says_optimal_or_gives_the_gap(tmp_path):
    x = correlated(15, 25)
    assert fit(tmp_path, x, "-k 4 -m 2 --certify", ranks=2)["stdout"].count("optimal") == 2
    named = fit(tmp_path, x, "-k 4 --certify --method sort")
    assert "% of the best" in named["stdout"]
    np.testing.assert_array_equal(named["loadings"], fit(tmp_path, x, "-k 4 --method sort")["loadings"])
    assert "any signs" in fit(tmp_path, x, "-k 4 --certify --nonnegative")["stdout"]


def test_certify_judges_a_result_under_its_own_preprocessing(tmp_path):
    result = fit(tmp_path, correlated(15, 25), "-k 5,3 --scale", names=NAMES)
    spca("certify", tmp_path / "data.h5", "--result", tmp_path / "result.h5", "-o", tmp_path / "judged.h5", ranks=3)
    judged = load(tmp_path / "judged.h5")
    np.testing.assert_allclose(judged["explained_variance"], result["explained_variance"], rtol=1e-12)
    assert judged["proven_optimal"].all()


def test_certify_shows_a_better_support(tmp_path):
    best = fit(tmp_path, correlated(15, 25), "-k 3", names=NAMES)
    judged = summary("certify", tmp_path / "data.h5", "--support", "g1, g2,#3", ranks=2)["components"][0]
    assert not judged["proven_optimal"]
    assert sorted(v["index"] for v in judged["better"]["variables"]) == list(np.flatnonzero(best["loadings"]))
    assert "no variable 'g99'" in refusal("certify", tmp_path / "data.h5", "--support", "g1,g99", ranks=2)


def test_a_certified_path_has_a_bound_at_each_point(tmp_path):
    spca(
        "path",
        save(tmp_path / "x.h5", correlated(15, 25)),
        "--max-cardinality",
        8,
        "--certify",
        "-o",
        tmp_path / "p.h5",
    )
    path = load(tmp_path / "p.h5")
    assert path["proven_optimal"].all()
    assert (path["upper_bound"] >= path["explained_variance"]).all()


def test_a_large_certificate_runs_in_scalapack_by_default(tmp_path):
    x = correlated(520, 600)
    assert fit(tmp_path, x, "-k 600 --certify", ranks=2)["eigensolver"] == "scalapack"
    assert fit(tmp_path, x, "-k 600 --certify")["eigensolver"] == "lapack"


def test_a_dense_component_of_a_large_matrix_is_proven_by_its_eigenvalue(tmp_path):
    x = np.random.default_rng(0).normal(size=(420, 420))
    result = fit(tmp_path, x, "-k 420 --certify --time-limit 20")
    assert result["proven_optimal"].all()
    assert result["upper_bound"][0] == pytest.approx(np.linalg.eigvalsh(np.cov(x.T))[-1], rel=1e-6)


def test_a_proof_stops_at_the_gap_asked_for_and_says_why_a_gap_is_left(tmp_path):
    data = save(tmp_path / "x.h5", np.random.default_rng(0).normal(size=(40, 300)))

    def proofs(*options):
        return summary("fit", data, "-k", 30, "-m", 2, "--certify", *options, "-o", tmp_path / "r.h5")["components"]

    for component in proofs("--gap", 1, "--time-limit", 600):
        assert component["open_gap"] == "as asked"
        assert 1.001 < component["upper_bound"] / component["explained_variance"] <= 2
    assert [c["open_gap"] for c in proofs("--time-limit", 0)] == ["needs time or ranks"] * 2
    assert [c["open_gap"] for c in proofs("--bound", "spectral", "--time-limit", 600)] == ["stalled"] * 2
    hurried = spca("fit", data, "-k", 30, "--certify", "--time-limit", 0, "-o", tmp_path / "r.h5")
    assert "more time or more ranks may narrow this" in hurried.stdout
    assert "--certify" in refusal("fit", data, "-k", 30, "--gap", 0.1, "-o", tmp_path / "r.h5")


def test_subset_proves_tall_data_and_admits_to_no_bound_on_wide(tmp_path):
    x = correlated(60, 8)
    x[:, 0] = 3 + 2 * x[:, 2] - x[:, 5] + 0.1 * x[:, 0]
    tall = summary("subset", save(tmp_path / "x.h5", x, NAMES[:8]), "--response", "g0", "-k", 2, ranks=2)
    assert (tall["support"], tall["proven_optimal"]) == (["g2", "g5"], True)
    assert tall["rss"] == pytest.approx(np.linalg.lstsq(np.c_[np.ones(60), x[:, [2, 5]]], x[:, 0], rcond=None)[1][0])
    assert (
        "no bound beyond the trivial" in spca("subset", save(tmp_path / "x.h5", x[:6]), "--response", 0, "-k", 2).stdout
    )


def test_rip_proves_the_condition_for_nearly_orthonormal_columns(tmp_path):
    f = np.eye(12) + 0.01 * np.random.default_rng(0).normal(size=(12, 12))
    report = summary("rip", save(tmp_path / "f.h5", f), "-k", 1)
    assert report["condition_proven"]
    assert report["upper_bound"] == pytest.approx(np.abs((f**2).sum(axis=0) - 1).max(), rel=1e-4)


def test_the_summary_suggests_joint_where_the_components_leave_the_total_a_gap(tmp_path):
    x = correlated(15, 25)
    assert "--joint may raise the total" in fit(tmp_path, x, "-k 6 -m 3 --certify")["stdout"]
    for options in ("-m 3 --certify --joint --time-limit 1", "-m 3", "--certify"):
        assert "--joint" not in fit(tmp_path, x, f"-k 6 {options}")["stdout"]


def test_the_limit_on_a_bound_comes_from_the_memory(tmp_path):
    data = save(tmp_path / "x.h5", np.random.default_rng(0).standard_normal((40, 4000)).astype("f4"))
    job = ["fit", data, "-k", 3, "--certify", "--bound", "dspca", "--time-limit", 0, "-o", tmp_path / "r.h5"]
    small, large = ({**os.environ, "SPCA_NODE_MEMORY": size} for size in ("2e9", "4e9"))
    assert "takes at most 3227 variables" in spca(*job, code=2, env=small, ranks=2).stderr
    assert "takes at most 2282 variables" in spca(*job, "--eigensolver", "lapack", code=2, env=small, ranks=2).stderr
    spca(*job, env=large, ranks=2)
