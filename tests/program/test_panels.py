"""Panels and denoised components, judged on new samples of a known model."""

import csv
import re

import h5py
import numpy as np
import pytest
from harness import assert_same_loadings, fit, fit_file, load, real_data, refusal, save, spca, summary

NAMES = [f"v{j}" for j in range(60)]


def factor_data(samples, seed):
    """Variables 0 to 19 measure the first factor, 20 to 29 the second and 30 to 34 the third; 50 on are loud noise."""
    random = np.random.default_rng(seed)
    loadings = np.zeros((3, 60))
    loadings[0, :20], loadings[1, 20:30], loadings[2, 30:35] = np.linspace(2, 3, 20), 1.5, 1.2
    factors = random.normal(size=(samples, 3))
    return factors @ loadings + random.normal(size=(samples, 60)) * np.where(np.arange(60) < 50, 1, 5), factors


def predicted_share(scores, factors):
    design = np.c_[scores, np.ones(len(scores))]
    left = factors - design @ np.linalg.lstsq(design, factors, rcond=None)[0]
    return 1 - (left.var(axis=0) / factors.var(axis=0)).mean()


def scores_of(folder, matrix, names=NAMES):
    spca("transform", save(folder / "new.h5", matrix, names), "--result", folder / "result.h5", "-o", folder / "s.h5")
    return load(folder / "s.h5")["scores"]


def test_a_panel_covers_every_factor_and_its_share_holds_on_new_samples(tmp_path):
    x, _ = factor_data(3000, 0)
    result = fit(tmp_path, x, "--panel -k 9 -m 3 --certify", names=NAMES)
    panel = result["panel"]
    assert sorted(np.digitize(panel[:3], [20, 30, 35])) == [0, 1, 2]
    assert panel.max() < 35
    assert set(panel) == set(np.flatnonzero(result["loadings"].any(axis=0)))
    assert (np.diff(result["panel_share"]) > 0).all()
    assert result["panel_share"][-1] <= result["panel_upper_bound"] <= 1.02 * result["panel_share"][-1]
    assert re.search(
        r"under a model in which each variable is a sum of 3 factor.*\nUnder that model it is", result["stdout"]
    )
    np.testing.assert_allclose(scores_of(tmp_path, x), result["scores"], atol=1e-9)
    new, factors = factor_data(20000, 1)
    assert predicted_share(scores_of(tmp_path, new), factors) == pytest.approx(result["panel_share"][-1], abs=0.015)

    spca("export", tmp_path / "result.h5", "--panel", tmp_path / "panel.csv")
    rows = list(csv.DictReader((tmp_path / "panel.csv").read_text().splitlines()))
    assert [row["variable"] for row in rows] == [NAMES[j] for j in panel]
    np.testing.assert_allclose(np.cumsum([float(row["gain"]) for row in rows]), result["panel_share"])
    np.testing.assert_allclose([float(row["component_2"]) for row in rows], result["loadings"][1, panel])
    assert "fit it again with --certify" in refusal("certify", tmp_path / "data.h5", "--result", tmp_path / "result.h5")


def test_a_panel_takes_no_copy_of_a_variable_that_it_has(tmp_path):
    x = factor_data(500, 0)[0][:, :35]
    result = fit(tmp_path, np.tile(x, 4), "--panel -k 25 -m 3")
    assert len(set(result["panel"] % 35)) == 25


@pytest.mark.parametrize("seed", range(4))
def test_unequal_scales_make_no_copies(tmp_path, seed):
    random = np.random.default_rng(seed)
    x = (random.normal(size=(400, 3)) @ random.normal(size=(3, 12)) + random.normal(size=(400, 12))) * np.geomspace(
        1, 30, 12
    )
    assert "copies" not in fit(tmp_path, x, "--panel -k 4 -m 3")["panel_model"]


def test_a_panel_of_noise_says_so(tmp_path):
    assert (
        "may predict only noise"
        in fit(tmp_path, np.random.default_rng(0).normal(size=(200, 300)), "--panel -k 10")["warnings"][0]
    )
    assert not fit(tmp_path, factor_data(200, 0)[0], "--panel -k 10 -m 3")["warnings"]


def test_a_required_variable_stays_itself_in_data_of_another_order(tmp_path):
    x, _ = factor_data(100, 0)
    result = fit(tmp_path, x, "-k 3 --top-variables 5 --require v40", names=NAMES)
    turned = save(tmp_path / "turned.h5", x[:, ::-1], NAMES[::-1])
    again = summary("certify", turned, "--result", tmp_path / "result.h5", ranks=2)
    assert again["total_variance"] == pytest.approx(result["total_variance"])


def test_a_panel_obeys_require_and_exclude_through_top_variables(tmp_path):
    x, _ = factor_data(300, 0)
    options = "--panel -k 6 -m 2 --top-variables 40 --require v40 --exclude v1* --exclude absent --certify"
    result = fit(tmp_path, x, options, ranks=3, names=NAMES)
    assert 40 in result["panel"]
    assert not [j for j in result["panel"] if NAMES[j].startswith("v1")]
    assert result["selected"].sum() == 41
    assert len(result["warnings"]) == 1
    assert "no variable matches absent" in result["warnings"][0]
    assert not spca("report", tmp_path / "result.h5", "-o", tmp_path / "r.html").stderr.count("warning")


@pytest.mark.parametrize(("route", "ranks"), [("columns", 1), ("tall", 2)])
def test_with_labels_a_panel_finds_the_variables_of_the_classes(tmp_path, route, ranks):
    x, _ = factor_data(900, 0)
    classes = np.arange(900) % 3
    x[:, 40] += 3 * (classes == 0)
    x[:, 41] += 3 * (classes == 1)
    x[:, 41] /= 1000
    (tmp_path / "labels.csv").write_text("kind\n" + "\n".join(map(str, classes)) + "\n")
    options = f"--panel -k 2 --labels kind --annotations {tmp_path}/labels.csv --route {route}"
    result = fit(tmp_path, x, options, ranks)
    assert set(result["panel"]) == {40, 41}
    assert result["labels"] == "kind"
    contrasts = np.linalg.qr(np.c_[np.ones(900), classes == 0, classes == 1])[0][:, 1:]
    assert predicted_share(result["scores"], contrasts) == pytest.approx(result["panel_share"][-1], abs=0.02)
    assert "one for each contrast" in fit(tmp_path, x, options + " -m 1")["warnings"][-1]


@pytest.mark.parametrize(
    ("labels", "cause"),
    [(["a"] * 20, "has 1 different"), (range(20), "has 20 different"), (["a", '""'] * 10, "missing")],
)
def test_labels_that_are_no_classes_are_refused(tmp_path, labels, cause):
    (tmp_path / "labels.csv").write_text("id,kind\n" + "".join(f"{i},{label}\n" for i, label in enumerate(labels)))
    data = save(tmp_path / "data.h5", factor_data(20, 0)[0])
    options = ("--panel", "-k", 2, "--labels", "kind", "--annotations", tmp_path / "labels.csv")
    assert cause in refusal("fit", data, *options, "-o", tmp_path / "r.h5")


def test_denoising_passes_over_loud_noise_and_bounds_the_signal(tmp_path):
    x, _ = factor_data(3000, 0)
    assert fit(tmp_path, x, "-k 5 -m 3")["loadings"][:, 50:].any()
    result = fit(tmp_path, x, "-k 5 -m 3 --denoise --certify")
    assert [set(np.digitize(np.flatnonzero(z), [20, 30, 35])) for z in result["loadings"]] == [{0}, {1}, {2}]
    np.testing.assert_allclose(result["signal_variance"], [5 * 2.9**2, 5 * 1.5**2, 5 * 1.2**2], rtol=0.1)
    np.testing.assert_allclose(result["upper_bound"], result["signal_variance"], rtol=1e-5)
    scores = (x - x.mean(axis=0)) @ result["loadings"].T
    np.testing.assert_allclose(result["scores"], scores, atol=1e-9)
    np.testing.assert_allclose(result["explained_variance"], np.diag(np.linalg.qr(scores, mode="r")) ** 2 / 2999)
    assert result["format_version"] == 3
    assert "has a total signal above" in result["stdout"]
    spca("report", tmp_path / "result.h5", "-o", tmp_path / "r.html")
    assert "it is what all the bounds are on" in (tmp_path / "r.html").read_text()
    again = spca("certify", tmp_path / "data.h5", "--result", tmp_path / "result.h5", "--time-limit", 0)
    assert "these bounds are on the plain variance" in again.stderr


def test_data_that_shares_nothing_is_refused(tmp_path):
    data = save(tmp_path / "data.h5", np.diag([1.0, 2, 3, 4]))
    for option, cause in [("--panel", "share no variance"), ("--denoise", "has rank 0")]:
        assert cause in refusal("fit", data, "--covariance", option, "-k", 2, "-o", tmp_path / "r.h5", ranks=2)
    assert "raise --factors" in refusal(
        "fit", data, "--denoise", "-k", 2, "-m", 2, "--factors", 1, "-o", tmp_path / "r"
    )


@pytest.mark.parametrize("options", ["--panel -k 8", "--denoise -k 5 -m 3"])
def test_a_run_that_is_stopped_resumes_on_other_ranks(tmp_path, options):
    whole = fit(tmp_path, factor_data(200, 0)[0], options)
    words = ["fit", tmp_path / "data.h5", *options.split(), "-o", tmp_path / "r.h5", "--checkpoint", tmp_path / "c"]
    spca(*words, "--wall-time", 1e-9, code=75)
    assert "resuming" in spca(*words, ranks=3).stderr
    assert_same_loadings(load(tmp_path / "r.h5"), whole)


def test_a_panel_of_blood_cells_is_proven_and_has_the_known_markers(tmp_path):
    cells = real_data("bench/pbmc_facs.h5ad")
    found = summary("fit", cells, "--counts", "--panel", "-k", 50, "--certify", "-o", tmp_path / "panel.h5")
    assert found["panel"][-1]["share"] >= 0.99 * found["panel_upper_bound"]
    assert {"NKG7", "S100A8", "CD79A", "CD8B"} <= {gene["name"] for gene in found["panel"]}
    tall = fit_file(cells, "--counts --panel -k 50 --route tall", tmp_path, ranks=2)
    with h5py.File(tmp_path / "panel.h5") as file:
        np.testing.assert_array_equal(tall["panel"], file["panel"])
