"""Orthogonal loadings, shared supports, groups and required variables, from the command line."""

import csv
import itertools

import h5py
import numpy as np
import pytest
import scipy.sparse
from cohorts import CALLS, write_bed
from harness import (
    assert_same_loadings,
    correlated,
    fit,
    fit_file,
    load,
    real_data,
    refusal,
    save,
    spca,
    spied_on,
    summary,
)

NAMES = [f"v{j}" for j in range(12)]
GROUPS = {"a": [0, 1, 2], "b": [2, 3], "c": [4], "d": [5, 6, 7], "e": [7, 8], "f": [9, 10]}


def best_value(sigma, supports, dimensions=1):
    return max(np.linalg.eigvalsh(sigma[np.ix_(s, s)])[-dimensions:].sum() for s in supports)


def unions(k):
    return [sorted(set().union(*chosen)) for chosen in itertools.combinations(GROUPS.values(), k)]


def write_groups(path, line="{variable}\t{group}\n", head=""):
    rows = [line.format(variable=NAMES[j], group=name) for name, members in GROUPS.items() for j in members]
    path.write_text(head + "".join(rows), newline="")
    return path


@pytest.fixture
def data(tmp_path):
    return save(tmp_path / "data.h5", correlated(40, 12), NAMES)


@pytest.fixture
def sigma():
    return np.cov(correlated(40, 12).T)


def test_a_shared_support_is_the_exhaustive_best_and_is_proven(data, sigma, tmp_path):
    result = fit_file(data, "-k 5 -m 3 --shared-support --certify", tmp_path, ranks=3)
    best = best_value(sigma, itertools.combinations(range(12), 5), 3)
    assert result["subspace_variance"] == pytest.approx(best, rel=1e-10)
    assert best <= result["total_upper_bound"] <= best * (1 + 1e-6)
    assert np.count_nonzero(result["loadings"].any(axis=0)) == 5
    assert "As a set, the components are optimal" in result["stdout"]


def test_groups_are_chosen_whole_and_are_named_everywhere(data, sigma, tmp_path):
    groups = write_groups(tmp_path / "groups.tsv")
    result = fit_file(data, f"-k 2 --groups {groups} --certify", tmp_path, ranks=2)
    assert result["explained_variance"][0] == pytest.approx(best_value(sigma, unions(2)), rel=1e-10)
    assert result["proven_optimal"][0]
    with h5py.File(tmp_path / "result.h5") as file:
        names = list(file["groups/name"].asstr())
        assert file["groups/share"][()].sum() == pytest.approx(1)
    assert list(np.flatnonzero(result["loadings"][0])) == sorted({j for name in names for j in GROUPS[name]})
    assert f"groups: {names[0]} " in result["stdout"]
    spca("export", tmp_path / "result.h5", "--loadings", tmp_path / "loadings.csv")
    for row in csv.DictReader((tmp_path / "loadings.csv").open()):
        assert set(row["group"].split(";")) == {name for name in names if int(row["index"]) in GROUPS[name]}


@pytest.mark.parametrize(
    ("line", "head"),
    [
        ("{variable},{group}\r\n", "\ufeffgene,pathway\r\n"),
        ("{variable}   {group}\n", "# a remark, of several words\n\n"),
        ('"{variable}";"{group}"\n', ""),
        ("{group}\tna\t{variable}\n", ""),
    ],
)
def test_every_form_of_a_file_of_groups_gives_the_same(data, tmp_path, line, head):
    plain = fit_file(data, f"-k 2 -m 2 --groups {write_groups(tmp_path / 'plain.txt')}", tmp_path)
    other = fit_file(data, f"-k 2 -m 2 --groups {write_groups(tmp_path / 'other.txt', line, head)}", tmp_path)
    assert_same_loadings(plain, other)
    assert other["warnings"] == []


def test_a_doubtful_file_of_groups_gets_one_message(data, tmp_path):
    job = ["fit", data, "-o", tmp_path / "r.h5", "-k", 2, "--groups", tmp_path / "g.txt"]
    for text, cause in [
        ("a\tv1\nb\tv2\n", "variable first"),
        ("x,a\ny,b\n", "no name in"),
        ("v1,a\nv2,b,0.5\n", "line 2"),
        ('v1,"a\nv2,"b\n', "several lines"),
        ("", "no groups"),
        ("v1,a\nv2,a\n", "more than the 1 in use"),
    ]:
        job[-1].write_text(text)
        assert cause in refusal(*job, ranks=2)
    job[-1].write_text("v1,a\nv2,b\nw9,b\nv3,NA\n#4,b\nw9,B\n")
    warnings = spca(*job).stderr
    assert "match no variable: w9" in warnings and "give no group" in warnings
    assert "'b' and 'B' are taken as two groups" in warnings
    assert list(np.flatnonzero(load(job[3])["loadings"])) == [1, 2, 4]
    assert "also an input" in refusal(*job[:3], job[-1], *job[4:])


def test_required_variables_come_in_every_form_and_count_toward_k(data, sigma, tmp_path):
    (tmp_path / "list.txt").write_text("v10\nv11\n")
    best = best_value(sigma, [(*free, 10, 11) for free in itertools.combinations(range(10), 2)])
    for form in ("v10,v11", "#10 --require #11", f"@{tmp_path}/list.txt", "v1*0,v11"):
        result = fit_file(data, f"-k 4 -m 2 --certify --require {form}", tmp_path, ranks=2)
        assert result["loadings"][:, 10:].all() and list(result["cardinality"]) == [4, 4]
        assert best * (1 - 1e-10) <= result["explained_variance"][0] <= result["upper_bound"][0] <= best * (1 + 1e-6)


def test_required_variables_go_by_the_annotations_of_a_file_and_through_a_recipe(tmp_path):
    x = correlated(50, 30) * np.linspace(3, 1, 30)
    with h5py.File(tmp_path / "cells.h5ad", "w") as file:
        file["X"] = x
        file["obs/_index"] = np.array([f"cell{i}" for i in range(50)], h5py.string_dtype())
        file["var/_index"] = np.array([f"gene{j}" for j in range(30)], h5py.string_dtype())
        file["var/marker"] = np.isin(np.arange(30), [4, 9])
    options = "-k 3 --require marker=true --drop-variables gene0 --top-variables 25"
    result = fit_file(tmp_path / "cells.h5ad", options, tmp_path, ranks=3)
    assert result["loadings"][0, [3, 8]].all()
    weakest = f"gene{np.argmin(x.var(axis=0))}"
    result = fit_file(tmp_path / "cells.h5ad", f"-k 3 --top-variables 25 --require {weakest}", tmp_path, ranks=2)
    assert result["selected"].sum() == 26
    assert result["loadings"][0, np.argmin(x.var(axis=0))] != 0
    job = ["fit", tmp_path / "cells.h5ad", "-o", tmp_path / "r.h5", "-k", 3, "--prune", 0]
    assert "gene29, which the recipe leaves out" in refusal(*job, "--require", "gene29", ranks=2)
    result = fit_file(write_bed(tmp_path), "-k 45 --require chromosome=3", tmp_path, ranks=2)
    assert result["loadings"][0, 100:][np.nanstd(CALLS[:, 100:], axis=0) > 0].all()


def test_a_required_variable_brings_its_group(data, sigma, tmp_path):
    groups = write_groups(tmp_path / "groups.tsv")
    result = fit_file(data, f"-k 2 -m 2 --shared-support --groups {groups} --require v9", tmp_path)
    assert result["subspace_variance"] == pytest.approx(best_value(sigma, [s for s in unions(2) if 9 in s], 2))
    assert "is in 2" in refusal("fit", data, "-o", tmp_path / "r.h5", "-k", 2, "--groups", groups, "--require", "v2")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("-k 3 -m 2 --orthogonal --nonnegative", "--orthogonal cannot be combined with --nonnegative"),
        ("-k 3 -m 2 --orthogonal --method em", "cannot honour --orthogonal"),
        ("--gamma 0.1 --require v1", "--require cannot be combined with --gamma"),
        ("-k auto --shared-support", "cannot be combined"),
        ("-k 3,4 --shared-support", "all components have the same variables"),
        ("-k 2 -m 3 --shared-support", "cannot hold 3 components"),
        ("-k 1 --require v1,v2", "count toward the cardinality"),
        ("-k 3 --require v1,w2", "no variable matches w2; the nearest names are: v2"),
        ("-k 3 --robust --certify", "--robust cannot be combined with --certify"),
        ("-k 3 --robust --route tall", "needs the matrix in memory"),
        ("-k 3,4 -m auto", "cannot be combined"),
        ("-k 3 -m auto --no-center", "permuting keeps the means"),
    ],
)
def test_what_cannot_be_honoured_is_refused(data, tmp_path, options, cause):
    assert cause in refusal("fit", data, "-o", tmp_path / "r.h5", *options.split())


STRUCTURES = [
    "-k 6 -m 3 --orthogonal",
    "-k 9 -m 3 --shared-support",
    "-k 6 -m 2 --require #7",
    "-k 2 -m 2 --groups GROUPS",
    "-k 6 -m 2 --robust",
    "-k 6 -m 2 --stability 4",
    "-k 6 -m auto",
]


def with_groups(options, folder, variables):
    (folder / "groups.txt").write_text("".join(f"#{j} g{j % 37}\n#{j} h{j // 9}\n" for j in range(variables)))
    return options.replace("GROUPS", str(folder / "groups.txt"))


def assert_same_result(first, second):
    assert_same_loadings(first, second)
    np.testing.assert_array_equal(first.get("stability"), second.get("stability"))


@pytest.mark.parametrize("options", STRUCTURES)
def test_units_storages_routes_and_ranks_agree(tmp_path, options):
    options = with_groups(options, tmp_path, 140) + " --missing mean"
    dense = fit(tmp_path, CALLS, options)
    assert_same_result(dense, fit(tmp_path, 3.7 * CALLS, options))
    assert_same_result(dense, fit_file(write_bed(tmp_path), options, tmp_path, ranks=3))
    sparse = scipy.sparse.csc_matrix(CALLS)
    with h5py.File(tmp_path / "sparse.h5", "w") as file:
        file["X/data"], file["X/indices"], file["X/indptr"] = sparse.data, sparse.indices, sparse.indptr
        file["X"].attrs.update({"encoding-type": "csc_matrix", "shape": sparse.shape})
    assert_same_result(dense, fit_file(tmp_path / "sparse.h5", options, tmp_path, ranks=4))
    if "robust" not in options:
        assert_same_result(dense, fit_file(tmp_path / "sparse.h5", options + " --route tall", tmp_path, ranks=2))


@pytest.mark.parametrize("options", [*STRUCTURES, "-k 2 -m 2 --groups GROUPS --certify --time-limit 2"])
def test_a_stopped_run_resumes_on_other_ranks(tmp_path, options):
    options = with_groups(options, tmp_path, 600)
    whole = fit(tmp_path, correlated(30, 600), options)
    job = ["fit", tmp_path / "data.h5", "-o", tmp_path / "r.h5", "--checkpoint", tmp_path / "saved", *options.split()]
    spca(*job, "--wall-time", 1e-6, ranks=3, code=75)
    # These two send few messages in all.
    for messages in (100, 150 if "stability" in options or "robust" in options else 600):
        spca(*job, ranks=2, code=75, env=spied_on(SIGNAL_AFTER=messages))
    if "groups" in options:
        text = (tmp_path / "groups.txt").read_text()
        (tmp_path / "groups.txt").write_text(text + "#0 g5\n")
        assert "groups or required variables differs" in refusal(*job)
        (tmp_path / "groups.txt").write_text(text)
    assert "resuming" in spca(*job).stderr
    assert_same_result(whole, load(tmp_path / "r.h5"))


def test_a_total_is_bounded_for_the_default_for_joint_and_for_a_saved_result(data, sigma, tmp_path):
    joint = fit_file(data, "-k 4,3,2 --joint --certify", tmp_path)
    default = fit_file(data, "-k 4,3,2 --certify", tmp_path)
    again = summary("certify", data, "--result", tmp_path / "result.h5")
    singles = sum(best_value(sigma, itertools.combinations(range(12), k)) for k in (4, 3, 2))
    floor = min(singles, np.linalg.eigvalsh(sigma)[-3:].sum(), np.sort(np.diag(sigma))[-9:].sum())
    for bound in (joint["total_upper_bound"], default["total_upper_bound"], again["total_upper_bound"]):
        assert joint["explained_variance"].sum() <= bound < floor
    assert "total_upper_bound" not in fit_file(data, "-k 4 --certify", tmp_path)


def test_orthogonal_loadings_beat_the_published_shares_of_stock_returns(tmp_path):
    published = {5: 0.0417, 10: 0.0660, 15: 0.0832, 20: 0.0986, 25: 0.0953, 30: 0.1113, 35: 0.1142}
    for k, share in published.items():
        result = fit_file(real_data("bench/snp500_cov.h5"), f"--covariance --orthogonal -m 4 -k {k}", tmp_path)
        np.testing.assert_allclose(result["loadings"] @ result["loadings"].T, np.eye(4), atol=1e-10)
        assert result["cardinality"].max() <= k
        assert result["subspace_variance"] / result["total_variance"] > share + 5e-5
