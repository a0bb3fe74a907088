"""A proof is about the problem that was asked, and every front end says which that is."""

import h5py
import numpy as np
import pytest
import scipy.sparse
from harness import correlated, fit, fit_file, load, real_data, save, spca, summary

BLOCKS = np.kron([[0.9, 0.05], [0.05, 0.9]], np.ones((5, 5))) + 0.1 * np.eye(10)


def page_of(folder):
    spca("report", folder / "result.h5", "-o", folder / "page.html")
    return (folder / "page.html").read_text()


def test_nonnegative_without_a_cardinality_is_bounded_at_any(tmp_path):
    free = fit(tmp_path, BLOCKS, "--covariance --nonnegative -m 2 --certify", ranks=2)
    page = page_of(tmp_path)
    attained = fit(tmp_path, BLOCKS, "--covariance --nonnegative -m 2 -k 5")["explained_variance"].sum()
    assert attained == pytest.approx(9.186, abs=1e-3)
    assert attained <= free["total_upper_bound"] <= 9.2 * (1 + 1e-6)
    np.testing.assert_allclose(free["upper_bound"], [4.85, 4.35], rtol=1e-6)
    assert list(free["proven_optimal"]) == [True, False]
    assert list(free["bound_cardinality"]) == [10, 10]
    for text in (free["stdout"], page):
        assert "optimal for any number of non-zeros" in text and "of any signs" in text


def test_the_words_name_the_rivals(tmp_path):
    x = correlated(30, 12)
    (tmp_path / "groups.txt").write_text("".join(f"#{j} g{j // 3}\n" for j in range(12)))
    for options, words in [
        ("-k 3 --require #0", "optimal, given the required variables"),
        (f"-k 2 --groups {tmp_path}/groups.txt", "optimal for 2 groups"),
        ("--gamma 0.3", " for {} non-zeros"),
        ("--variance-target 0.7", " for {} non-zeros"),
    ]:
        result = fit(tmp_path, x, options + " --certify")
        page = page_of(tmp_path)
        assert words.format(result["cardinality"][0]) in result["stdout"]
        assert words.format(result["cardinality"][0]) in page
        assert "all others that have as many" not in page
    assert "  optimal\n" in fit(tmp_path, x, "-k 3 --certify")["stdout"]
    assert "all others that have as many variables" in page_of(tmp_path)


def test_a_finished_proof_with_a_better_component_has_not_stalled(tmp_path):
    x = np.random.default_rng(0).normal(size=(40, 12))
    x[:, 6:9] = 0.8 * x[:, [5]] + 0.01 * x[:, 6:9]
    data = save(tmp_path / "x.h5", x * np.where(np.arange(12) < 3, 1.2, 1))
    for gap in ([], ["--gap", 0.02]):
        component = summary("fit", data, "-k", 3, "--method", "sort", "--certify", *gap, "-o", tmp_path / "r.h5")
        assert component["components"][0]["open_gap"] == "beaten"
        assert "better" in component["components"][0]


@pytest.mark.parametrize("gap", [[], ["--gap", 0.02]])
def test_the_reason_under_groups_is_that_of_the_whole_proof(tmp_path, gap):
    # One variable of each group shares a factor, so any 12 variables are soon proven far better than 6 groups.
    random = np.random.default_rng(0)
    x = random.normal(size=(50, 300))
    x[:, ::2] += 3 * random.normal(size=(50, 1)) * (np.arange(150) < 12)
    (tmp_path / "groups.txt").write_text("".join(f"#{j} g{j // 2}\n" for j in range(300)))
    words = ["fit", save(tmp_path / "x.h5", x), "--groups", tmp_path / "groups.txt", "-o", tmp_path / "r.h5"]
    reasons = set()
    for k, bound in [(6, "relaxation"), (20, "best")]:
        found = summary(*words, "-k", k, "--scale", "--certify", "--bound", bound, "--time-limit", 1, *gap)
        component = found["components"][0]
        if component["upper_bound"] > 1.021 * component["explained_variance"]:
            reasons.add(component["open_gap"])
            assert component["open_gap"] != "as asked"
            assert bound != "best" or component["open_gap"].startswith("needs time")
    assert reasons


def test_weak_factors_give_one_total_on_both_routes(tmp_path):
    random = np.random.default_rng(1)
    weights = (random.normal(size=(12, 4150)) * 0.22).astype("f4")
    blocks = (random.poisson(0.06 * np.exp(random.normal(size=(1000, 12)).astype("f4") @ weights)) for _ in range(17))
    counts = scipy.sparse.vstack([scipy.sparse.csr_matrix(block, dtype="f4") for block in blocks]).tocsr()
    with h5py.File(tmp_path / "x.h5", "w") as file:
        for name in ("data", "indices", "indptr"):
            file[f"X/{name}"] = getattr(counts, name)
        file["X"].attrs.update({"encoding-type": "csr_matrix", "shape": counts.shape})
    options = "--counts --top-variables all --scale -k 30 -m 6 --route "
    auto, tall = (fit_file(tmp_path / "x.h5", options + route, tmp_path) for route in ("auto", "tall"))
    assert (auto["route"], tall["route"]) == ("columns", "tall")
    assert auto["explained_variance"].sum() == pytest.approx(tall["explained_variance"].sum(), rel=0.002)
    assert tall["explained_variance"].sum() > 13.66


def assert_no_later_one_beats_an_earlier(result):
    r = np.linalg.qr(result["scores"])[1]
    for i in range(len(r)):
        assert ((r[i:, i:] ** 2).sum(axis=0) <= r[i, i] ** 2 * (1 + 1e-7)).all(), i


@pytest.mark.parametrize("form", ["", "--nonnegative", "--require #0", "--certify --time-limit 0", "--groups"])
def test_no_later_component_beats_an_earlier(tmp_path, form):
    (tmp_path / "groups.txt").write_text("".join(f"#{j} g{j // 2}\n" for j in range(600)))
    options = f"-k 8 -m 6 --starts 1 {form} {tmp_path / 'groups.txt' if form == '--groups' else ''}"
    for seed in range(3):
        x = np.random.default_rng(seed).normal(size=(100, 600))
        result = fit(tmp_path, x, options)
        assert_no_later_one_beats_an_earlier(result)
        np.testing.assert_allclose(fit(tmp_path, x, options, ranks=3)["loadings"], result["loadings"], atol=1e-9)


def test_the_mice_begin_with_their_best_component(tmp_path):
    result = fit_file(real_data("bench/genotype_mice.h5"), "-k 50 -m 4 --scale-by allele-frequency", tmp_path)
    assert result["explained_variance"][0] > 53.48
    assert_no_later_one_beats_an_earlier(result)


@pytest.mark.parametrize("route", ["tall", "columns"])
def test_stability_with_gaps_fills_them_once(tmp_path, route):
    x = correlated(60, 30)
    x[np.random.default_rng(0).random(x.shape) < 0.3] = np.nan
    options = f"-k 5 -m 2 --stability 10 --missing mean --route {route}"
    filled = fit(tmp_path, np.where(np.isnan(x), np.nanmean(x, axis=0), x), options)
    np.testing.assert_array_equal(fit(tmp_path, x, options, ranks=2)["stability"], filled["stability"])


@pytest.mark.parametrize("form", ["--orthogonal", "--shared-support"])
def test_a_search_that_is_cut_short_says_so(tmp_path, form):
    x = np.random.default_rng(0).normal(size=(30, 600))
    assert fit(tmp_path, x, f"-k 12 -m 3 {form}")["converged"].all()
    result = fit(tmp_path, x, f"-k 12 -m 3 {form} --max-iterations 1")
    assert not result["converged"].any()
    assert "did not converge in 1 iterations" in result["warnings"][0]


def test_a_required_variable_without_weight_is_noted_though_its_group_has_some(tmp_path):
    x = correlated(20, 6)
    x[:, 0] = 1
    (tmp_path / "groups.txt").write_text("".join(f"#{j} g{j // 3}\n" for j in range(6)))
    result = fit(tmp_path, x, f"-k 1 --groups {tmp_path}/groups.txt --require #0")
    assert ["gives no weight to 1 of those in --require" in line for line in result["warnings"]] == [True]


@pytest.mark.parametrize("route", ["tall", "columns"])
@pytest.mark.parametrize("options", ["8", "8 --log1p", "12", "99 --no-center"])
def test_a_constant_is_never_a_top_variable(tmp_path, route, options):
    random = np.random.default_rng(0)
    x = random.poisson(3, (200, 12)).astype(float)
    x[:, :6] = 0.1
    x[random.random(x.shape) < 0.1] = np.nan
    (tmp_path / "w.csv").write_text("w\n" + "".join(f"{w}\n" for w in random.random(200) + 0.5))
    weights = f"--sample-weights w --annotations {tmp_path}/w.csv"
    fit(tmp_path, x, f"-k 6 --missing mean {weights} --route {route} --top-variables {options}")
    result = load(tmp_path / "result.h5")
    assert list(result["selected"]) == list(result["loadings"][0] != 0) == [False] * 6 + [True] * 6
