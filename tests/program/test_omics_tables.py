"""Missing codes, logarithms, fills, batches and names, against NumPy."""

import h5py
import numpy as np
import pytest
import scipy.linalg
from harness import correlated, fit, fit_file, load, real_data, refusal, save, spca, summary

ALL = slice(None)
WAYS = [("columns", 1), ("columns", 3), ("tall", 2), ("tall", 4)]


def amounts(samples=60, variables=9, seed=0):
    x = np.round(2 ** (20 + correlated(samples, variables, seed) / 2))
    x[np.random.default_rng(seed).random(x.shape) < np.linspace(0, 0.6, variables)] = 0
    return x


def assert_is_pca_of(result, values, used=ALL):
    """The fit has no penalty, so its variances are the eigenvalues."""
    centred = values - values.mean(axis=0)
    count = len(result["loadings"])
    np.testing.assert_allclose(result["explained_variance"], np.linalg.eigvalsh(np.cov(centred.T))[::-1][:count], 1e-6)
    np.testing.assert_allclose(result["scores"], centred @ result["loadings"][:, used].T, atol=1e-8)


def transformed(folder, x, options="", names=None, ranks=1):
    new = save(folder / "new.h5", x, names)
    done = spca(
        "transform", new, "--result", folder / "result.h5", "-o", folder / "s.h5", *options.split(), ranks=ranks
    )
    return load(folder / "s.h5")["scores"], done.stderr


@pytest.mark.parametrize(("route", "ranks"), WAYS)
def test_codes_logarithms_half_minima_and_pareto(tmp_path, route, ranks):
    x = amounts()
    x[7, 1:] = 0
    options = "--missing-values 0,-1 --max-missing-per-sample 0.7 --max-missing 0.5 --log2 --missing half-min"
    result = fit(tmp_path, x, f"{options} --scale-by pareto --gamma 0 -m 2 --route {route}", ranks)
    logs = np.log2(np.where(x > 0, x, np.nan))
    rows = np.isnan(logs).mean(axis=1) <= 0.7
    used = np.isnan(logs[rows]).mean(axis=0) <= 0.5
    assert not rows.all() and not used.all()
    filled = np.where(np.isnan(logs), np.nanmin(logs[rows], axis=0) - 1, logs)[:, used]
    scaled = (filled - filled[rows].mean(axis=0)) / np.sqrt(filled[rows].std(axis=0, ddof=1))
    assert_is_pca_of(result, scaled[rows], used)
    assert [int(name) for name in result["sample_names"]] == list(np.flatnonzero(rows))
    assert f"{100 * np.isnan(logs[rows][:, used]).mean():.2g}% of the values" in "".join(result["warnings"])
    scores, said = transformed(tmp_path, np.where(x > 0, x, -1), ranks=ranks)
    np.testing.assert_allclose(scores, scaled @ result["loadings"][:, used].T, atol=1e-8)
    assert "--max-missing-per-sample" in said
    np.testing.assert_allclose(transformed(tmp_path, x, "--max-missing-per-sample 0.7")[0], result["scores"], atol=1e-8)


def test_without_logarithms_the_fill_is_half_the_least_value(tmp_path):
    x = amounts()
    result = fit(tmp_path, x, "--missing-values 0 --missing half-min --scale --gamma 0")
    filled = np.where(x > 0, x, np.where(x > 0, x, np.inf).min(axis=0) / 2)
    assert_is_pca_of(result, filled / filled.std(axis=0, ddof=1))


def iterated_fill(x, rank=5, rounds=15):
    """The last round's directions are applied until the gaps settle."""
    gaps = np.isnan(x)
    filled = np.where(gaps, np.nanmean(x, axis=0), x)
    for repeats in [1] * (rounds - 1) + [500]:
        means = filled.mean(axis=0)
        _, s, vt = scipy.linalg.svd(filled - means, full_matrices=False)
        noise = np.sum(s[rank:] ** 2) / (min(len(x) - 1, x.shape[1]) - rank)
        projector = vt[:rank].T * (1 - noise / s[:rank] ** 2) @ vt[:rank]
        for _ in range(repeats):
            filled = np.where(gaps, means + (filled - means) @ projector, x)
    return filled


@pytest.mark.parametrize(("route", "ranks"), WAYS)
def test_the_low_rank_fill_is_the_iterated_one_and_transform_repeats_it(tmp_path, route, ranks):
    random = np.random.default_rng(1)
    x = random.normal(size=(90, 5)) @ random.normal(size=(5, 30)) + 0.5 * random.normal(size=(90, 30)) + 3
    x[random.random(x.shape) < 0.15] = np.nan
    names = [f"p{j}" for j in range(30)]
    result = fit(tmp_path, x, f"--missing low-rank --gamma 0 -m 2 --route {route}", ranks, names)
    filled = iterated_fill(x)
    np.testing.assert_allclose(result["scores"], (filled - filled.mean(axis=0)) @ result["loadings"].T, atol=1e-5)
    scores, _ = transformed(tmp_path, x[:9, ::-1], names=names[::-1], ranks=5 - ranks)
    np.testing.assert_allclose(scores, result["scores"][:9], atol=1e-9)
    assert "not fitted with that fill" in refusal(
        "transform",
        tmp_path / "new.h5",
        "--result",
        tmp_path / "result.h5",
        "-o",
        tmp_path / "s.h5",
        "--missing",
        "mean",
    )
    again = summary("certify", tmp_path / "data.h5", "--result", tmp_path / "result.h5", "--time-limit", 0)
    assert again["components"][0]["explained_variance"] == pytest.approx(result["explained_variance"][0])
    assert summary("report", tmp_path / "result.h5", "-o", tmp_path / "r.html")["dense_variance_ratio"]


def test_the_low_rank_fill_finds_more_of_a_real_tables_variables(tmp_path):
    spca("convert", real_data("bench/breast_proteins.csv"), "-o", tmp_path / "whole.h5")
    x = load(tmp_path / "whole.h5")["X"]

    def chosen(values, fill):
        return fit(tmp_path, values, f"-k 15 -m 3 --missing {fill}")["loadings"].any(axis=0)

    truth = chosen(x, "mean")
    gains = []
    for random in map(np.random.default_rng, range(8)):
        hidden = np.where(random.random(x.shape) < random.uniform(0, 0.6, x.shape[1]), np.nan, x)
        gains.append(chosen(hidden, "low-rank")[truth].mean() - chosen(hidden, "mean")[truth].mean())
    print(f"low-rank finds {100 * np.mean(gains):.1f} points more")
    assert np.mean(gains) >= 0.1


@pytest.mark.parametrize(
    ("x", "options", "words"),
    [
        ([[1, 2], [0, 3], [4, 5]], "--log2", "--missing-values 0"),
        ([[1, 2], [-1, 3], [4, 5]], "--log2", "logarithms already"),
        ([[1, 2], [-1, np.nan], [4, 5]], "--missing half-min", "is for amounts"),
        ([[1, 2], [0, 3], [4, 5]], "--missing-values 0", "missing"),
        ([[1, 0], [0, 3], [4, 0]], "--missing-values 0 --max-missing-per-sample 0.1", "no sample passes"),
        ([[1, 2], [0, 3], [4, 5]], "--area-weights", "latitude"),
        ([[1, 2], [0, 3], [4, 5]], "--anomalies", "needs samples that have dates"),
        ([[1, 2], [0, 3], [4, 5]], "--covariates a --categorical b", "not among"),
    ],
)
def test_a_step_without_meaning_is_refused(tmp_path, x, options, words):
    data = save(tmp_path / "x.h5", np.array(x, float))
    assert words in refusal("fit", data, "-k", 1, "-o", tmp_path / "r.h5", *options.split(), ranks=3)


def write_proteins(folder, x, order=ALL):
    genes = ["A", "", "B", "B", *(f"G{j}" for j in range(4, x.shape[1]))]
    head = ["Protein IDs", "Majority protein IDs", "Gene names", *(f"LFQ intensity s{i}" for i in range(len(x)))]
    rows = [[f"P{j}", f"P{j}", genes[j], *(f"{value:.0f}" for value in x[:, j])] for j in range(x.shape[1])][order]
    (folder / "proteins.txt").write_text("".join("\t".join(row) + "\n" for row in [head, *rows]))
    return folder / "proteins.txt"


@pytest.mark.parametrize("ranks", [1, 3])
def test_zeros_are_doubted_and_names_come_from_an_annotation(tmp_path, ranks):
    table = write_proteins(tmp_path, amounts())
    assert "--missing-values 0" in spca("info", table, ranks=ranks).stderr
    assert summary("info", table, "--missing-values", 0)["missing"] == np.sum(amounts() == 0)
    options = "--missing-values 0 --log2 --missing mean -k 3 --name-by".split()
    done = spca("fit", table, *options, "Gene names", "-o", tmp_path / "r.h5", ranks=ranks)
    assert "--missing-values" not in done.stderr
    result = load(tmp_path / "r.h5")
    assert list(result["variable_names"][:5]) == [b"A", b"P1", b"B (P2)", b"B (P3)", b"G4"]
    write_proteins(tmp_path, amounts(), slice(None, None, -1))
    spca("transform", table, "--result", tmp_path / "r.h5", "-o", tmp_path / "s.h5", ranks=ranks)
    np.testing.assert_allclose(load(tmp_path / "s.h5")["scores"], result["scores"], atol=1e-9)
    assert "they have: " in refusal("info", table, "--name-by", "Gene", ranks=ranks)


@pytest.mark.parametrize(("route", "ranks"), WAYS)
def test_a_sheet_chooses_samples_and_declares_numbered_batches(tmp_path, route, ranks):
    x = np.round(correlated(40, 6), 3)
    (tmp_path / "x.csv").write_text(
        "id,a,b,c,d,e,f\n" + "".join(f"s{i},{','.join(map(str, x[i]))}\n" for i in range(40))
    )
    sheet = tmp_path / "sheet.txt"
    sheet.write_text("id Class run\n" + "".join(f"s{i} {'QC' if i < 4 else 'T'} {i % 3}\n" for i in range(39, -1, -1)))
    options = f"--annotations {sheet} --drop-samples Class=QC --gamma 0 --route {route}"
    assert_is_pca_of(fit_file(tmp_path / "x.csv", options, tmp_path, ranks), x[4:])
    result = fit_file(tmp_path / "x.csv", f"{options} --covariates run --categorical run", tmp_path, ranks)
    assert_is_pca_of(result, np.array([x[i] - x[4:][np.arange(4, 40) % 3 == i % 3].mean(axis=0) for i in range(4, 40)]))
    assert not [line for line in result["warnings"] if "quantity" in line]
    assert (
        summary("certify", tmp_path / "x.csv", "--result", tmp_path / "result.h5", "--time-limit", 0)["samples"] == 36
    )
    assert summary("report", tmp_path / "result.h5", "--color-by", "run", "-o", tmp_path / "r.html")[
        "dense_variance_ratio"
    ]
    assert "sheet.txt" in refusal("export", tmp_path / "result.h5", "--scores", sheet)


@pytest.mark.parametrize(("route", "ranks"), WAYS)
def test_a_batch_effect_does_not_choose_the_variables(tmp_path, route, ranks):
    batches = np.arange(60) % 3
    x = np.random.default_rng(0).normal(size=(60, 8)) * [1, 1, 3, 1, 3, 1, 3, 1] + np.outer(batches, [9, 9] + [0] * 6)
    with h5py.File(save(tmp_path / "x.h5", x), "a") as file:
        file["run"] = batches
    result = fit_file(tmp_path / "x.h5", f"--top-variables 3 --batch run -k 2 --route {route}", tmp_path, ranks)
    assert list(np.flatnonzero(result["selected"])) == [2, 4, 6]


def test_scores_under_the_name_of_a_table_get_a_warning(tmp_path):
    fit(tmp_path, correlated(20, 5), "-k 2")
    done = spca("transform", tmp_path / "data.h5", "--result", tmp_path / "result.h5", "-o", tmp_path / "s.csv")
    assert "is an HDF5 file" in done.stderr and "spca export" in done.stderr


def test_a_sheet_that_has_moved_lone_classes_and_a_class_called_na(tmp_path):
    data = save(tmp_path / "x.h5", np.random.default_rng(0).normal(size=(12, 6)))
    sheet = tmp_path / "sheet.csv"
    sheet.write_text("id,family,region\n" + "".join(f"{i},f{min(i, 8)},{'EU' if i else 'NA'}\n" for i in range(12)))
    words = ["fit", data, "-k", 2, "--annotations", sheet, "-o", tmp_path / "r.h5"]
    assert "double quotes" in refusal(*words, "--covariates", "region")
    assert "standard deviations" in refusal(*words, "--scale-by", "pareto", "--clip", 3)
    fitted = summary(*words, "--covariates", "family")
    assert "8 of the 12 samples are alone" in "".join(fitted["warnings"])
    again = summary("certify", data, "--result", tmp_path / "r.h5", "--annotations", sheet.rename(tmp_path / "b.csv"))
    assert again["components"][0]["explained_variance"] == pytest.approx(fitted["components"][0]["explained_variance"])
