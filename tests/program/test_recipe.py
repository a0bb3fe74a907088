"""Normalising, logs, the choice of variables and covariates, on both routes, against the same steps in NumPy."""

import itertools
import subprocess

import h5py
import numpy as np
import pytest
import scipy.sparse
from harness import (
    assert_same_loadings,
    command,
    fit,
    fit_file,
    load,
    peak_bytes,
    real_data,
    refusal,
    save,
    spca,
    summary,
)


def make_counts(cells, genes, seed=0):
    random = np.random.default_rng(seed)
    programs = random.normal(size=(cells, 3)) @ (random.normal(size=(3, genes)) * (random.random((3, genes)) < 0.2))
    depths = random.lognormal(size=(cells, 1), sigma=0.5)
    return random.poisson(depths * np.exp(random.normal(-1.5, 1.5, genes) + 0.6 * programs)).astype(float)


X = make_counts(300, 90)
X[7], X[:, 11] = 0, 0
GENES = [f"g{j}" for j in range(90)]
BATCH, AGE = np.arange(300) % 3, np.random.default_rng(1).normal(50, 9, 300)


def write_cells(path, counts, genes=GENES, layout="csr", first=0, **columns):
    with h5py.File(path, "w") as file:
        file["var/_index"] = np.array(genes, dtype=h5py.string_dtype())
        file["obs/_index"] = np.array([f"c{first + i}" for i in range(counts.shape[0])], dtype=h5py.string_dtype())
        for name, values in columns.items():
            if name == "batch":
                file["obs/batch/categories"], file["obs/batch/codes"] = ["0", "1", "2", "3"], values
            else:
                file[f"obs/{name}"] = values
        if layout == "dense":
            file.create_dataset("X", data=counts, dtype="f4", compression="gzip")
            return path
        sparse = getattr(scipy.sparse, f"{layout}_matrix")(counts, dtype="f4")
        for name in ("data", "indices", "indptr"):
            file[f"X/{name}"] = getattr(sparse, name)
        file["X"].attrs.update({"encoding-type": f"{layout}_matrix", "shape": counts.shape})
    return path


def normalized(counts, total=1e4):
    sums = counts.sum(axis=1, keepdims=True)
    return counts * total / np.where(sums > 0, sums, 1)


def most_dispersed(values, count):
    means, variances = values.mean(axis=0), values.var(axis=0, ddof=1)
    levels, live = np.log1p(means), variances > 0
    bins = np.digitize(levels, np.linspace(levels.min(), levels.max(), 21)[1:-1], right=True)
    scores = np.full(len(means), -np.inf)
    for members in (live & (bins == b) for b in set(bins[live])):
        logs = np.log(variances[members] / means[members])
        scores[members] = 1 if len(logs) == 1 else (logs - logs.mean()) / logs.std(ddof=1)
    return np.sort(np.argsort(-scores.round(9), kind="stable")[:count])


def residuals(values, *terms):
    design = np.column_stack([np.ones(len(values)), *terms])
    return values - design @ np.linalg.lstsq(design, values, rcond=None)[0]


def assert_is_fit_of(result, prepared, chosen, options, folder):
    (folder / "plain").mkdir(exist_ok=True)
    plain = fit(folder / "plain", prepared[:, chosen], f"{options} --route columns")
    np.testing.assert_array_equal(np.flatnonzero(result["selected"]), chosen)
    assert not np.delete(result["loadings"], chosen, axis=1).any()
    assert_same_loadings({"loadings": result["loadings"][:, chosen]}, plain, 1e-8)
    for name in ("explained_variance", "explained_variance_ratio", "scores"):
        np.testing.assert_allclose(result[name], plain[name], rtol=1e-8, atol=1e-8)


LOGS = np.log1p(normalized(X))
MEDIAN_LOGS = np.log1p(normalized(X, np.median(X.sum(axis=1)[X.sum(axis=1) > 0])))
RECIPES = {
    "--counts --top-variables 30": (LOGS, most_dispersed(normalized(X), 30)),
    "--normalize median --log1p --top-variables 25 --rank-by variance": (
        MEDIAN_LOGS,
        np.sort(np.argsort(-MEDIAN_LOGS.var(axis=0))[:25]),
    ),
    "--counts --normalize 0 --top-variables all": (np.log1p(X), np.arange(90)),
    "--top-variables 20": (X, np.sort(np.argsort(-X.var(axis=0))[:20])),
    "--counts --top-variables 40 --covariates batch,age": (
        residuals(LOGS, BATCH == 1, BATCH == 2, AGE),
        most_dispersed(normalized(X), 40),
    ),
}


@pytest.mark.parametrize("route", ["tall", "columns"])
@pytest.mark.parametrize("number, recipe", list(enumerate(RECIPES)))
def test_a_recipe_equals_its_steps_in_numpy_and_transform_repeats_it(tmp_path, number, recipe, route):
    path = write_cells(tmp_path / "x.h5ad", X, layout=["csr", "csc", "dense"][number % 3], batch=BATCH, age=AGE)
    options = "-k 6 -m 3" + (" --scale" if number % 2 == 0 else "")
    result = fit_file(path, f"{recipe} {options} --route {route}", tmp_path, ranks=1 + (number + len(route)) % 4)
    assert (result["format_version"], result["route"]) == (2, route)
    assert_is_fit_of(result, *RECIPES[recipe], options, tmp_path)

    order = np.random.default_rng(0).permutation(90)
    new = write_cells(tmp_path / "new.h5ad", X[5:9, order], [GENES[j] for j in order], batch=BATCH[5:9], age=AGE[5:9])
    spca("transform", new, "--result", tmp_path / "result.h5", "-o", tmp_path / "scores.h5", ranks=3)
    np.testing.assert_allclose(load(tmp_path / "scores.h5")["scores"], result["scores"][5:9], atol=1e-9)


@pytest.mark.parametrize("route", ["tall", "columns"])
def test_covariates_alone_with_large_means_gaps_and_a_variable_that_they_explain(tmp_path, route):
    values = np.column_stack([LOGS[:, :9] + 1e6, 3 * AGE, np.full(300, 0.1)])
    holed = values.copy()
    holed[3, 2] = np.nan
    values[3, 2] = np.nanmean(holed[:, 2])
    rows = "".join(f"{AGE[i]!r},site {BATCH[i]}\n" for i in range(300))
    (tmp_path / "people.csv").write_text(
        "n,age,site\n" + "".join(f"{i},{r}\n" for i, r in enumerate(rows.splitlines()))
    )
    recipe = f"--covariates age,site --annotations {tmp_path}/people.csv --missing mean --route {route}"
    result = fit(tmp_path, holed, f"-k 4 -m 2 --scale {recipe}", ranks=2)
    assert result["route"] == route
    assert "2 constant variable(s)" in result["warnings"][-1]
    rest = residuals(values - values.mean(axis=0), AGE, BATCH == 1, BATCH == 2)
    rest[:, 9:] = 0
    assert_is_fit_of(result, rest, np.arange(11), "-k 4 -m 2 --scale", tmp_path)


def test_transform_says_what_the_new_cells_lack(tmp_path):
    result = fit_file(write_cells(tmp_path / "x.h5ad", X, batch=BATCH), "--counts -k 4 --covariates batch", tmp_path)
    arguments = "transform", tmp_path / "new.h5ad", "--result", tmp_path / "result.h5", "-o", tmp_path / "s.h5"
    write_cells(
        tmp_path / "new.h5ad", np.c_[X, 0 * X[:, 0]][:, np.r_[:11, 12:91]], [*GENES[:11], *GENES[12:], "x"], batch=BATCH
    )
    assert "lacks 1 of the result's variables and has 1 others" in spca(*arguments, ranks=2).stderr
    np.testing.assert_allclose(load(tmp_path / "s.h5")["scores"], result["scores"], atol=1e-9)
    used = np.flatnonzero(result["loadings"])[0]
    write_cells(tmp_path / "new.h5ad", np.delete(X, used, axis=1), np.delete(GENES, used).tolist(), batch=BATCH)
    assert f"components use: g{used}" in refusal(*arguments, ranks=2)
    assert "stand at their mean" in spca(*arguments, "--missing", "mean").stderr
    write_cells(tmp_path / "new.h5ad", X, batch=BATCH + 1)
    assert "never saw '3'" in refusal(*arguments)


def test_certify_path_and_report_honour_the_recipe(tmp_path):
    path = write_cells(tmp_path / "x.h5ad", X, batch=BATCH)
    recipe = "--counts --top-variables 14 --covariates batch"
    result = fit_file(path, f"{recipe} -k 4 --certify --route tall", tmp_path)
    prepared = residuals(LOGS, BATCH == 1, BATCH == 2)[:, result["selected"] == 1]
    sigma = np.cov(prepared.T)
    best = max(np.linalg.eigvalsh(sigma[np.ix_(s, s)])[-1] for s in itertools.combinations(range(14), 4))
    assert best <= result["upper_bound"][0] <= best * (1 + 1e-6)
    proof = summary("certify", path, "--result", tmp_path / "result.h5", ranks=2)["components"][0]
    assert (proof["explained_variance"], proof["proven_optimal"]) == (pytest.approx(best), True)
    left_out = GENES[np.flatnonzero(result["selected"] == 0)[0]]
    assert f"{left_out} is not among" in refusal("certify", path, *recipe.split(), "--support", left_out, ranks=2)
    points = summary("path", path, *recipe.split(), "--max-cardinality", 4, "-o", tmp_path / "path.h5")["path"]
    assert points[3]["explained_variance"] == pytest.approx(best)
    shares = summary("report", tmp_path / "result.h5", "-o", tmp_path / "r.html")["dense_variance_ratio"]
    assert shares == [pytest.approx(np.linalg.eigvalsh(sigma)[-1] / np.trace(sigma))]
    assert "top 14 variables by dispersion; batch regressed out" in (tmp_path / "r.html").read_text()


@pytest.mark.parametrize("route", ["tall", "columns"])
def test_cross_validation_fits_the_recipe_without_the_held_out_cell(tmp_path, route):
    counts = make_counts(16, 30, seed=3) + np.eye(16, 30)
    options = f"--normalize median --log1p --top-variables 5 -k auto --folds 16 --route {route}".split()
    found = summary("fit", save(tmp_path / "x.h5", counts), *options, "-o", tmp_path / "r.h5", ranks=2)
    squares = 0
    for out in range(16):
        rest = np.delete(np.arange(16), out)
        values = normalized(counts, np.median(counts[rest].sum(axis=1)))
        logs = np.log1p(values[:, most_dispersed(values[rest], 5)])
        squares += ((logs[out] - logs[rest].mean(axis=0)) @ np.linalg.eigh(np.cov(logs[rest].T))[1][:, -1]) ** 2
    assert found["components"][0]["cross_validation"][-1]["variance"] == pytest.approx(squares / 15, rel=1e-7)


def test_several_files_are_stacked_by_name_with_the_file_as_a_covariate(tmp_path):
    write_cells(tmp_path / "a.h5ad", X[:200])
    write_cells(tmp_path / "b.h5ad", X[200:, ::-1], GENES[::-1], layout="csc", first=200)
    files = tmp_path / "a.h5ad", tmp_path / "b.h5ad"
    spca("fit", *files, "--counts", "--covariates", "file", "-k", 5, "-m", 2, "-o", tmp_path / "r.h5", ranks=3)
    assert_is_fit_of(
        load(tmp_path / "r.h5"),
        residuals(LOGS, np.arange(300) < 200),
        np.flatnonzero(X.any(axis=0)),
        "-k 5 -m 2",
        tmp_path,
    )
    assert "warning" not in spca("report", tmp_path / "r.h5", "--color-by", "file", "-o", tmp_path / "r.html").stderr
    assert "also an input" in refusal("fit", *files, "-k", 2, "-o", files[1])


def test_counts_are_asked_for_and_doubted(tmp_path):
    assert "add --counts" in fit_file(write_cells(tmp_path / "x.h5ad", X), "-k 3", tmp_path)["warnings"][0]
    assert fit_file(tmp_path / "x.h5ad", "-k 3 --counts", tmp_path)["warnings"] == []
    assert fit_file(write_cells(tmp_path / "x.h5ad", LOGS), "-k 3", tmp_path)["warnings"] == []
    assert "not whole" in fit_file(tmp_path / "x.h5ad", "-k 3 --counts", tmp_path)["warnings"][0]


@pytest.mark.parametrize(
    ("value", "options", "cause"),
    [
        (np.nan, "--counts", "missing, the first in sample c4 of variable g2"),
        (np.inf, "--route tall", "infinite, the first in sample c4 of variable g2"),
        (-1, "--log1p", "no logarithm, the first in sample c4 of variable g2"),
        (-1e9, "--normalize 1", "no positive sum"),
        (1, "--rank-by variance", "needs --top-variables"),
        (1, "--counts --covariance", "needs samples"),
        (1, "--covariates age --no-center", "--no-center"),
        (1, "--covariates height", "age"),
        (1, "--covariates age", "missing for 1 sample(s), such as c0"),
    ],
)
def test_what_a_step_cannot_take_is_refused(tmp_path, value, options, cause):
    values = X.copy()
    values[4, 2] = value
    path = write_cells(tmp_path / "x.h5ad", values, age=np.r_[np.nan, AGE[1:]])
    assert cause in refusal("fit", path, "-k", 2, *options.split(), "-o", tmp_path / "r.h5", ranks=2)


@pytest.mark.parametrize("options", ["", "--no-center --scale", "--method gpower", "--nonnegative"])
def test_tall_data_takes_the_tall_route_and_gets_the_same_result(tmp_path, options):
    np.save(tmp_path / "x.npy", make_counts(12_000, 25) + np.arange(25) * (1 if "center" in options else 1e3))
    tall, columns = (
        fit_file(tmp_path / "x.npy", f"-k 5 -m 3 {options} --route {route}", tmp_path, ranks=ranks)
        for route, ranks in (("auto", 3), ("columns", 1))
    )
    assert (tall["route"], tall["format_version"]) == ("tall", 1)
    assert_same_loadings(tall, columns)
    np.testing.assert_allclose(tall["scores"], columns["scores"], rtol=1e-9, atol=1e-8)


def test_what_a_covariance_cannot_resolve_goes_by_columns(tmp_path):
    random = np.random.default_rng(0)
    twins = random.normal(size=(400, 1)) + 1e-7 * random.normal(size=(400, 2))
    for values in (twins, twins * 1e-140):
        result = fit(tmp_path, values, "-k 2 -m 2 --route tall")
        assert result["route"] == "columns"
        np.testing.assert_allclose(
            result["explained_variance"], np.linalg.svd(values - values.mean(axis=0))[1] ** 2 / 399, rtol=1e-6
        )


@pytest.fixture(scope="module")
def atlas(tmp_path_factory):
    block = scipy.sparse.csr_matrix(make_counts(10_000, 300))
    return write_cells(
        tmp_path_factory.mktemp("atlas") / "x.h5ad", scipy.sparse.vstack([block] * 24), [f"g{j}" for j in range(300)]
    )


def test_memory_grows_with_the_samples_names_alone(tmp_path, atlas):
    def peak(*options):
        return peak_bytes("fit", atlas, "--counts", "-k", 5, "-m", 10, "-o", tmp_path / "r.h5", *options)

    advice = summary("info", atlas, "--counts")
    assert advice["route"] == "tall"
    assert peak() < min(advice["memory_per_rank_bytes"], peak("--keep-samples", "c*0") + 150 * 216_000)


def test_passes_stop_and_resume_on_other_ranks_and_notice_other_values(tmp_path, atlas):
    options = "--counts --top-variables 100 -k 5 -m 2"
    arguments = ["fit", atlas, *options.split(), "-o", tmp_path / "r.h5", "--checkpoint", tmp_path / "saved"]
    for stops in range(60):
        words = command(*arguments, "--wall-time", 1e-6, ranks=1 + stops % 2)
        if (code := subprocess.run(words, capture_output=True, check=False).returncode) != 75:
            break
        if b"measuring" in (tmp_path / "saved").read_bytes() and not (tmp_path / "y.h5ad").exists():
            (tmp_path / "y.h5ad").write_bytes(atlas.read_bytes())
            with h5py.File(tmp_path / "y.h5ad", "r+") as file:
                file["X/data"][5_000_000] += 1
            assert "the data differs" in refusal("fit", tmp_path / "y.h5ad", *arguments[2:])
        if b"/component" in (tmp_path / "saved").read_bytes():
            code = spca(*arguments, ranks=3).returncode
            break
    assert (code, stops > 2, (tmp_path / "y.h5ad").exists()) == (0, True, True)
    resumed, whole = load(tmp_path / "r.h5"), fit_file(atlas, options, tmp_path)
    assert_same_loadings(resumed, whole)
    np.testing.assert_allclose(resumed["scores"], whole["scores"], atol=1e-9)


def test_real_cells_give_the_steps_in_numpy(tmp_path):
    path = real_data("bench/pbmc_facs.h5ad")
    with h5py.File(path) as file:
        counts = scipy.sparse.csr_matrix(tuple(file["X"][name] for name in ("data", "indices", "indptr")), dtype=float)
    values = normalized(counts.toarray())
    result = fit_file(path, "--counts -k 20 -m 4", tmp_path, ranks=2)
    assert_is_fit_of(result, np.log1p(values), most_dispersed(values, 2000), "-k 20 -m 4", tmp_path)


def test_a_recipe_reads_the_layer_that_it_was_fitted_to(tmp_path):
    cells = write_cells(tmp_path / "cells.h5ad", np.log1p(normalized(X)))
    with h5py.File(cells, "a") as file:
        file["layers/counts"] = X
    result, scores = tmp_path / "r.h5", tmp_path / "s.h5"
    spca("fit", cells, "--dataset", "layers/counts", "--counts", "-k", 3, "-m", 2, "-o", result)
    spca("transform", cells, "--result", result, "-o", scores, ranks=2)
    assert load(scores)["scores"] == pytest.approx(load(result)["scores"], abs=1e-9)
    certified = summary("certify", cells, "--result", result)["components"]
    assert [c["explained_variance"] for c in certified] == pytest.approx(load(result)["explained_variance"])
    bare = write_cells(tmp_path / "bare.h5ad", np.log1p(normalized(X)))
    said = spca("transform", bare, "--result", result, "-o", scores).stderr
    assert "fitted to 'layers/counts'" in said
    assert "negative or not whole" in said


@pytest.mark.parametrize("route", ["tall", "columns"])
def test_a_total_is_constant_once_it_is_normalised(tmp_path, route):
    parts = np.random.default_rng(0).uniform(1, 9, (200, 6))
    np.save(tmp_path / "x.npy", np.column_stack([parts, parts.sum(axis=1)]))
    options = ["--normalize", 100, "--scale", "-k", 7, "--route", route]
    assert "1 constant" in spca("fit", tmp_path / "x.npy", *options, "-o", tmp_path / "r.h5").stderr
    assert load(tmp_path / "r.h5")["loadings"][0, 6] == 0


def test_covariates_come_from_the_table_and_from_the_files(tmp_path):
    halves = [write_cells(tmp_path / f"{i}.h5ad", X[i : i + 150], first=i) for i in (0, 150)]
    table, result = tmp_path / "obs.csv", tmp_path / "r.h5"
    table.write_text("id,age\n" + "".join(f"c{i},{age}\n" for i, age in enumerate(AGE)))
    spca("fit", *halves, "--counts", "--covariates", "file,age", "--annotations", table, "-k", 3, "-o", result)
    spca("transform", halves[1], "--result", result, "--annotations", table, "-o", tmp_path / "s.h5")
    assert load(tmp_path / "s.h5")["scores"] == pytest.approx(load(result)["scores"][150:], abs=1e-9)


@pytest.mark.parametrize("route", ["tall", "columns"])
def test_gaps_are_handled_alike_in_training_parts_and_in_certify(tmp_path, route):
    values = np.random.default_rng(0).normal(size=(400, 6))
    values[:41, 0] = np.nan
    data, result = tmp_path / "x.npy", tmp_path / "r.h5"
    np.save(data, values)
    spca("fit", data, "--max-missing", 0.1, "-k", "auto", "--route", route, "-o", result)
    assert load(result)["loadings"][0, 0] == 0
    spca("fit", data, "--max-missing", 0.5, "--missing", "mean", "-k", 2, "-o", result)
    assert summary("certify", data, "--result", result)["components"][0]["proven_optimal"]
