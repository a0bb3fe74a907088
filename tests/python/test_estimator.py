"""spca.SparsePCA, judged by NumPy, by scikit-learn's checks and by the program."""

import inspect
import pickle
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from harness import correlated, fit, fit_file, load, real_data, save
from harness import spca as program
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator

import spca
from spca import SparsePCA

X = correlated(40, 30)
NAMES = [f"gene{j}" for j in range(30)]


def assert_same(model, result, tolerance=1e-9):
    np.testing.assert_allclose(model.components_, result["loadings"], rtol=0, atol=tolerance)
    np.testing.assert_allclose(model.explained_variance_, result["explained_variance"], rtol=tolerance)


@pytest.mark.filterwarnings("ignore::spca.SpcaWarning")
def test_every_check_of_scikit_learn_passes():
    results = check_estimator(SparsePCA(), on_skip=None)
    assert len(results) > 40
    assert {r["check_name"] for r in results if r["status"] != "passed"} <= {"check_array_api_input"}


def test_all_variables_give_ordinary_pca():
    model = SparsePCA(3, cardinality=30).fit(X)
    values, vectors = np.linalg.eigh(np.cov(X.T))
    np.testing.assert_allclose(model.explained_variance_, values[:-4:-1])
    np.testing.assert_allclose(np.abs(model.components_ @ vectors[:, :-4:-1]), np.eye(3), atol=1e-9)
    np.testing.assert_allclose(model.mean_, X.mean(axis=0))
    assert model.upper_bound_ is None


def test_the_default_cardinality_is_ten_or_all():
    assert list(SparsePCA().fit(X).cardinality_) == [10]
    assert list(SparsePCA().fit(X[:, :4]).cardinality_) == [4]


def with_index_types(matrix, indices, starts):
    matrix.indices, matrix.indptr = matrix.indices.astype(indices), matrix.indptr.astype(starts)
    return matrix


def reversed_with_repeats(x):
    rows = scipy.sparse.csr_matrix(x / 2)
    order = np.concatenate(
        [np.tile(np.arange(a, b)[::-1], 2) for a, b in zip(rows.indptr, rows.indptr[1:], strict=False)]
    )
    return scipy.sparse.csr_matrix((rows.data[order], rows.indices[order], 2 * rows.indptr), x.shape)


FORMS = {
    "C": np.ascontiguousarray,
    "Fortran": np.asfortranarray,
    "C float32": lambda x: x.astype(np.float32),
    "Fortran float32": lambda x: np.asfortranarray(x, np.float32),
    "strided": lambda x: np.repeat(x, 2, axis=1)[:, ::2],
    "big-endian": lambda x: x.astype(">f8"),
    "integers": lambda x: x.astype(np.int16),
    "list": lambda x: x.tolist(),
    "frame": lambda x: pd.DataFrame(x, columns=NAMES),
    "csr": scipy.sparse.csr_matrix,
    "csc array": lambda x: scipy.sparse.csc_array(x.astype(np.float32)),
    "coo": lambda x: scipy.sparse.coo_array(x.astype(int)),
    "csr 64/32": lambda x: with_index_types(scipy.sparse.csr_array(x), np.int64, np.int32),
    "csc 32/64": lambda x: with_index_types(scipy.sparse.csc_matrix(x), np.int32, np.int64),
    "unsorted": reversed_with_repeats,
}


@pytest.fixture(scope="module")
def counts():
    return np.random.default_rng(0).poisson(np.exp(X / 3)).astype(float)


@pytest.fixture(scope="module", params=["", "--counts --top-variables 20 --scale", "--route tall"])
def truth(request, counts, tmp_path_factory):
    keywords = {"": {}, "--route tall": {"route": "tall"}}.get(
        request.param, {"counts": True, "top_variables": 20, "scale": True}
    )
    return keywords, fit(tmp_path_factory.mktemp("truth"), counts, f"-k 5 -m 3 {request.param}")


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_programs_answer_and_is_left_as_it_was(form, counts, truth):
    keywords, result = truth
    x = FORMS[form](counts)
    before = pickle.dumps(x)
    model = SparsePCA(3, cardinality=5, **keywords)
    np.testing.assert_allclose(model.fit_transform(x), result["scores"], atol=1e-9)
    assert_same(model, result)
    np.testing.assert_allclose(model.transform(x), result["scores"], atol=1e-9)
    assert pickle.dumps(x) == before


def test_read_only_memory_with_gaps_is_filled_without_a_write(tmp_path):
    x = np.asfortranarray(np.where(X > 4, np.nan, X))
    np.save(tmp_path / "x.npy", x)
    mapped = np.load(tmp_path / "x.npy", mmap_mode="r")
    with pytest.raises(ValueError, match='NaN.*missing="mean" fills them'):
        SparsePCA().fit(mapped)
    with pytest.warns(spca.SpcaWarning, match="were filled") as caught:
        model = SparsePCA(missing="mean").fit(mapped)
    assert caught[0].filename == __file__
    np.testing.assert_allclose(model.mean_, np.nanmean(x, axis=0))


def test_names_reach_the_tables_and_stay_text():
    frame = pd.DataFrame(X, columns=["<b>$x$", *NAMES[1:]], index=[f"cell{i}" for i in range(40)])
    model = SparsePCA(2, cardinality=3, require="<b>$x$", certify=True, stability=4).set_output(transform="pandas")
    scores = model.fit_transform(frame)
    assert list(scores.columns) == list(model.get_feature_names_out()) == ["sparsepca0", "sparsepca1"]
    assert list(scores.index) == list(frame.index)
    table = model.to_frame()
    assert list(table.columns) == ["component", "variable", "loading", "stability"]
    assert list(table[table.variable == "<b>$x$"].loading) == list(model.components_[:, 0])
    shown = model._repr_mimebundle_()["text/html"]
    assert "&lt;b&gt;" in shown and "<b>" not in shown and "optimal" in shown
    with pytest.raises(ValueError, match="feature names"):
        model.transform(frame[frame.columns[::-1]])


@pytest.mark.parametrize("named", [False, True])
def test_a_report_is_drawn_and_coloured(tmp_path, named):
    frame = pd.DataFrame(X, columns=NAMES, index=[f"cell{i}" for i in range(40)] if named else None)
    model = SparsePCA(2, cardinality=4).fit(frame)
    report = model.report(tmp_path / "r.html", color_by=pd.Series(["B, naive", "<T>"] * 20, name="kind"))
    assert report.html == (tmp_path / "r.html").read_text()
    for text in ("B, naive", "&#60;T&#62;", model.to_frame().variable[0], "SparsePCA("):
        assert text in report.html
    assert report._repr_html_().startswith("<iframe sandbox") and "<svg" not in report._repr_html_()
    data = save(tmp_path / "data.h5", X)
    from_file = SparsePCA(2).fit(data)
    assert "Dense PCA" in from_file.report().html
    with pytest.raises(ValueError, match="also an input"):
        from_file.report(data)


def test_results_pass_between_the_program_files_and_pickles(tmp_path):
    data = save(tmp_path / "data.h5", X, NAMES)
    result = fit_file(data, "-k 4 -m 3 --scale --orthogonal --certify --stability 4", tmp_path)
    model = pickle.loads(pickle.dumps(spca.load(tmp_path / "result.h5")))
    assert_same(model, result, 0)
    assert list(model.feature_names_in_) == NAMES
    assert (model.total_upper_bound_, model.subspace_variance_) == (
        result["total_upper_bound"],
        result["subspace_variance"],
    )
    np.testing.assert_array_equal(model.stability_, result["stability"])
    np.testing.assert_allclose(model.transform(data), result["scores"], atol=1e-12)

    own = SparsePCA(3, cardinality=4, scale=True).fit(pd.DataFrame(X, columns=NAMES))
    own.save(tmp_path / "own.h5")
    program("transform", data, "--result", tmp_path / "own.h5", "--reconstruct", "-o", tmp_path / "scores.h5")
    stored = load(tmp_path / "scores.h5")
    np.testing.assert_allclose(own.transform(data), stored["scores"], atol=1e-12)
    np.testing.assert_allclose(own.inverse_transform(stored["scores"]), stored["reconstruction"], atol=1e-12)


def test_a_released_result_loads():
    path = Path(__file__).parents[1] / "stored/result-1.h5"
    assert_same(spca.load(path), load(path), 0)
    with pytest.raises(ValueError, match="holds a path"):
        spca.load(path.with_name("path-1.h5"))


def test_a_search_over_a_pipeline_and_over_the_model_alone():
    x = np.random.default_rng(0).normal(size=(90, 40))
    y = np.arange(90) % 2
    x[:, :8] += 1.5 * y[:, None]
    search = GridSearchCV(
        make_pipeline(SparsePCA(), LogisticRegression()), {"sparsepca__cardinality": [1, 8]}, n_jobs=2
    )
    assert search.fit(x, y).best_params_ == {"sparsepca__cardinality": 8}
    assert GridSearchCV(SparsePCA(), {"cardinality": [1, 8]}).fit(x).best_params_ == {"cardinality": 8}


def test_covariates_weights_and_groups_come_from_memory():
    batch = pd.Categorical(np.arange(40) % 3)
    centred = X - pd.DataFrame(X).groupby(np.asarray(batch)).transform("mean").to_numpy()
    model = SparsePCA(2, covariates="batch").fit(X, annotations={"batch": batch})
    np.testing.assert_allclose(model.components_, SparsePCA(2).fit(centred).components_, atol=1e-9)
    np.testing.assert_allclose(
        model.transform(X, annotations={"batch": batch}), centred @ model.components_.T, atol=1e-9
    )
    weights = np.arange(40) % 4
    repeated = SparsePCA().fit(np.repeat(X, weights, axis=0))
    np.testing.assert_allclose(SparsePCA().fit(X, sample_weight=weights).components_, repeated.components_, atol=1e-9)
    groups = {"a": range(5), "b": range(5, 8), "c": [8, 20]}
    best = max(groups, key=lambda name: np.linalg.eigvalsh(np.cov(X[:, groups[name]].T))[-1])
    assert clone(SparsePCA(cardinality=1, groups=groups, quiet=True)).fit(X).groups_ == [[best]]


def test_annotations_follow_the_samples_names_and_are_never_ignored():
    frame = pd.DataFrame(X, index=[f"cell{i}" for i in range(40)])
    table = pd.DataFrame({"age": X[:, 0] ** 2}, index=frame.index)
    model = SparsePCA(covariates="age")
    truth = model.fit(X, annotations=table).components_
    np.testing.assert_array_equal(model.fit(frame, annotations=table[::-1]).components_, truth)
    with pytest.raises(ValueError, match="no annotation 'age'; there are: height"):
        model.fit(X, annotations={"height": X[:, 0]})
    with pytest.raises(ValueError, match="nothing uses the argument"):
        SparsePCA().fit(X, annotations=table)
    with pytest.raises(ValueError, match="the values go to fit"):
        SparsePCA(covariates=table.age).fit(X)


@pytest.mark.parametrize("names", [[f"cell{i}" for i in range(40)], list(range(100, 140))])
def test_every_kind_of_column_goes_by_name_and_a_stray_name_is_refused(tmp_path, names):
    frame = pd.DataFrame(X, index=names, columns=[f"v{j}" for j in range(X.shape[1])])
    age = pd.Series(X[:, 0] ** 2, index=frame.index, name="age")
    model = SparsePCA(covariates="age", quiet=True)
    truth = model.fit(X, annotations={"age": age.to_numpy()}).components_
    frame.to_csv(tmp_path / "x.csv", index_label="")
    for data in (frame, tmp_path / "x.csv"):
        np.testing.assert_allclose(model.fit(data, annotations={"age": age[::-1]}).components_, truth, atol=1e-9)
        with pytest.raises(ValueError, match=f"lacks sample {names[3]}"):
            model.fit(data, annotations=age.rename({names[3]: "stray"})[::-1].to_frame())
    with pytest.warns(UserWarning, match="matched by position"):
        model.fit(frame, annotations=age.rename(lambda name: f"other {name}").to_frame())
    weighted = SparsePCA().fit(frame, sample_weight=age[::-1])
    np.testing.assert_array_equal(weighted.components_, SparsePCA().fit(X, sample_weight=age).components_)
    assert weighted.report(color_by=age[::-1]).html == weighted.report(color_by=age).html


def test_the_table_says_what_a_proof_is_about():
    table = SparsePCA(cardinality=3, require=[0], certify=True).fit(X)._repr_html_()
    assert "optimal, given the required variables" in table and "obey the same required variables" in table


def test_the_first_released_keywords_and_pickle_work():
    stored = Path(__file__).parents[1] / "stored"
    released = (stored / "keywords-0.1.txt").read_text().splitlines()
    for name in ("SparsePCA", "sparse_pca", "load"):
        now = list(inspect.signature(getattr(spca, name)).parameters.values())
        for place, (kind, keyword) in enumerate(line.split()[1:] for line in released if line.split()[0] == name):
            assert now[place].name == keyword if kind == "positional" else keyword in [each.name for each in now]
    model = pickle.loads((stored / "model-1.pickle").read_bytes())
    for line in released:
        assert not line.startswith("attribute") or hasattr(model, line.split()[1]), line
    truth = load(stored / "result-2.h5")
    assert_same(model, truth)
    np.testing.assert_allclose(model.transform(stored / "cells-1.h5"), truth["scores"], atol=1e-9)
    assert "within" in model._repr_html_() or "optimal" in model._repr_html_()
    assert "Sparse components" in model.report().html
    assert_same(clone(model).fit(stored / "cells-1.h5"), truth)


def test_masked_values_are_missing():
    masked = np.ma.masked_equal(np.where(X > 4, -9999, X), -9999)
    with pytest.warns(spca.SpcaWarning, match="were filled"):
        np.testing.assert_allclose(SparsePCA(missing="mean").fit(masked).mean_, masked.mean(axis=0))


@pytest.mark.filterwarnings("error")
def test_labels_that_are_numbers_name_the_variables():
    frame = pd.DataFrame(X, columns=range(1, 31))
    model = SparsePCA(cardinality=1, require="10").fit(frame)
    assert model.components_[0, 9] == pytest.approx(1) and list(model.to_frame().variable) == ["10"]
    np.testing.assert_array_equal(model.transform(frame.iloc[:, ::-1]), model.transform(frame))
    with pytest.raises(ValueError, match="ambiguous"):
        SparsePCA(require=[10]).fit(frame)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"cardinality": 31}, "more than the 30 variables"),
        ({"cardinality": 2.5}, "cardinality takes a whole number"),
        ({"n_components": 0}, "n_components must be at least 1"),
        ({"n_components": 2**70}, "n_components takes a whole number"),
        ({"n_jobs": 0}, "n_jobs must be from 1"),
        ({"time_limit": 1}, "time_limit needs certify"),
        ({"method": "best"}, "choose from: auto"),
        ({"gamma": float("nan")}, "gamma takes a number"),
        ({"tolerance": [1, 2]}, "tolerance takes float"),
        ({"drop_variables": [3]}, "says how to read a file"),
        ({"require": [True]}, "by its name or its index"),
        ({"covariates": "batch"}, "no annotation 'batch'"),
        ({"groups": {"a": []}}, "has no variables"),
        ({"comm": 5}, "takes an mpi4py communicator"),
        ({"seed": 1, "random_state": 1}, "give one"),
    ],
)
def test_an_error_is_a_value_error_that_names_keywords(keywords, message):
    with pytest.raises(spca.InputError, match=message) as caught:
        SparsePCA(**keywords).fit(X)
    assert not re.search("--|`", str(caught.value))


def test_damaged_input_is_refused(tmp_path):
    broken = scipy.sparse.csr_matrix(X)
    broken.indices[7] = 10**6
    (tmp_path / "cut.h5").write_bytes(save(tmp_path / "x.h5", X).read_bytes()[:3000])
    for x in (broken, tmp_path / "absent.csv", tmp_path / "cut.h5", np.ones((5, 3)), [[1, np.inf], [2, 3]]):
        with pytest.raises(ValueError):
            SparsePCA(counts=x is broken).fit(x)
    with pytest.raises(TypeError, match="did you mean 'cardinality'"):
        SparsePCA(cardinalty=3)


def test_the_keywords_the_docstring_and_the_stubs_follow_the_programs_help(tmp_path):
    flags = set(
        re.findall(r"^  (?:-\w \[ )?--([a-z0-9-]+)", program("fit", "--help", "--verbose").stdout, re.MULTILINE)
    )
    flags -= {"output", "config", "json", "verbose", "profile", "simd", "help", "components", "threads"}
    keywords = set(inspect.signature(SparsePCA).parameters)
    assert keywords == {flag.replace("-", "_") for flag in flags} | {"n_components", "n_jobs", "random_state", "comm"}
    assert all(f"{keyword} : " in SparsePCA.__doc__ for keyword in keywords)
    assert "gamma : float |" in SparsePCA.__doc__ and "folds : int," in SparsePCA.__doc__
    assert program("--version").stdout.split()[1] == spca.__version__

    code = 'import spca\nmodel = spca.SparsePCA(2, cardinality=[3, 2], method="em").fit([[1.0]])\n'
    code += 'model.components_.shape\nspca.SparsePCA(method="best")\nspca.SparsePCA(cardinalty=3)\n'
    (tmp_path / "user.py").write_text(code)
    words = [sys.executable, "-m", "mypy", "--ignore-missing-imports", "user.py"]
    found = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, check=False).stdout
    assert re.findall(r"^(\S+): error", found, re.MULTILINE) == ["user.py:4", "user.py:5"], found


@pytest.mark.filterwarnings("ignore::spca.SpcaWarning")
@pytest.mark.parametrize(
    ("name", "options", "keywords"),
    [
        ("bench/pbmc_facs.h5ad", "--counts", {"counts": True}),
        ("genotypes/hapmap3.bed", "--maf 0.3 --top-variables 800", {"maf": 0.3, "top_variables": 800}),
    ],
)
def test_real_data_gives_the_programs_loadings_and_bounds(tmp_path, name, options, keywords):
    result = fit_file(real_data(name), f"-k 3 -m 2 --certify {options}", tmp_path)
    model = SparsePCA(2, cardinality=3, certify=True, **keywords).fit(real_data(name))
    assert_same(model, result)
    assert model.proven_optimal_.all()
    np.testing.assert_allclose(model.upper_bound_, result["upper_bound"], rtol=1e-6)
    np.testing.assert_allclose(model.transform(real_data(name)), result["scores"], atol=1e-9)
