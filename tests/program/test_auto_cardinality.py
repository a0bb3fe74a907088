"""-k auto."""

import h5py
import numpy as np
import scipy.sparse
from harness import assert_same_loadings, correlated, fit, fit_file, refusal, save


def test_the_planted_cardinality_is_found_in_90_of_100_draws(tmp_path):
    hits = 0
    for seed in range(100):
        random = np.random.default_rng(seed)
        k = [10, 20, 30, 50][seed % 4]
        x = random.normal(size=(100, 200))
        x[:, random.choice(200, k, replace=False)] += np.outer(random.normal(size=100), random.choice([-1, 1], k))
        hits += abs(fit(tmp_path, x, "-k auto")["cardinality"][0] - k) <= 0.1 * k
    print(f"{hits} of 100")
    assert hits >= 90


def test_the_curve_is_stored_and_the_choice_follows_its_rule(tmp_path):
    result = fit(tmp_path, correlated(40, 30), "-k auto -m 2")
    with h5py.File(tmp_path / "result.h5") as file:
        curve = {name: values[()] for name, values in file["cross_validation"].items()}
    for j, chosen in enumerate(result["cardinality"]):
        k, variance, error = (curve[n][curve["component"] == j] for n in ("cardinality", "variance", "standard_error"))
        assert chosen == k[variance + error >= variance.max()].min()


def test_ranks_and_storage_change_nothing(tmp_path):
    x = correlated(40, 30)
    x[np.abs(x) < 1.5] = 0
    stored = scipy.sparse.coo_matrix(x)
    lines = [f"{i + 1} {j + 1} {float(v)!r}\n" for i, j, v in zip(stored.row, stored.col, stored.data, strict=True)]
    (tmp_path / "x.mtx").write_text(
        f"%%MatrixMarket matrix coordinate real general\n40 30 {len(lines)}\n" + "".join(lines)
    )
    for options in ("-k auto -m 2 --scale", "-k auto -m 2 --no-center --nonnegative"):
        assert_same_loadings(fit_file(tmp_path / "x.mtx", options, tmp_path, ranks=3), fit(tmp_path, x, options))


def test_a_choice_at_the_limit_gets_a_warning(tmp_path):
    assert "raise --max-cardinality" in fit(tmp_path, correlated(60, 40), "-k auto --max-cardinality 3")["warnings"][0]


def test_what_cannot_be_cross_validated_is_refused(tmp_path):
    job = ["fit", save(tmp_path / "data.h5", np.eye(6)), "-o", tmp_path / "r.h5"]
    assert "covariance" in refusal(*job, "-k", "auto", "--covariance")
    assert "7 samples" in refusal(*job, "-k", "auto", "--folds", 7)
    assert "together" in refusal(*job, "-k", "auto", "-m", 2, "--method", "elastic-net")
    assert "needs -k auto" in refusal(*job, "-k", 2, "--folds", 3)
