"""Keeping and dropping samples and variables, in every kind of source."""

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from harness import assert_same_loadings, correlated, fit, fit_file, load, read_back, refusal, save, spca, summary

X = np.round(correlated(9, 70), 3) * (np.random.default_rng(1).random((9, 70)) < 0.7)
GENES = [f"g{j}" for j in range(70)]
CELLS = [f"c{i}" for i in range(9)]
BATCHES = list("aabbaabba")


def texts(names):
    return np.array(names, dtype=h5py.string_dtype())


def anndata(path, kind):
    with h5py.File(path, "w") as file:
        file["obs/_index"], file["var/_index"] = texts(CELLS), texts(GENES)
        file["obs/batch/categories"] = texts(["a", "b"])
        file["obs/batch/codes"] = ["ab".index(batch) for batch in BATCHES]
        file["var/variable"] = np.arange(70) % 2 == 0
        if kind == "dense":
            file.create_dataset("X", data=X, chunks=(2, 16))
            return path
        sparse = getattr(scipy.sparse, f"{kind}_matrix")(X)
        for name in ("data", "indices", "indptr"):
            file[f"X/{name}"] = getattr(sparse, name)
        file["X"].attrs.update({"encoding-type": f"{kind}_matrix", "shape": X.shape})
    return path


def table(path, matrix, rows, columns):
    lines = [["", *columns], *([name, *map(str, row)] for name, row in zip(rows, matrix))]
    path.write_text("".join(",".join(line) + "\n" for line in lines))
    return path


def source(folder, kind):
    if kind in ("dense", "csr", "csc"):
        return anndata(folder / "x.h5ad", kind), ""
    if kind == "rows":
        return table(folder / "x.csv", X, CELLS, GENES), ""
    if kind == "columns":
        return table(folder / "x.csv", X.T, GENES, CELLS), "--samples-in columns"
    scipy.io.mmwrite(str(folder / "s1_matrix.mtx"), scipy.sparse.coo_matrix(X.T))
    (folder / "s1_genes.tsv").write_text("".join(f"E{gene}\t{gene}\n" for gene in GENES))
    (folder / "s1_barcodes.tsv").write_text("\n".join(CELLS))
    (folder / "s2_barcodes.tsv").write_text("another sample's\n")
    return folder / "s1_matrix.mtx", ""


@pytest.mark.parametrize("kind", ["dense", "csr", "csc", "rows", "columns", "10x"])
def test_what_is_left_out_is_as_if_it_were_not_in_the_file(tmp_path, kind):
    path, options = source(tmp_path, kind)
    random = np.random.default_rng(len(kind))
    for ranks, count in ((1, 40), (2, 1), (3, 25), (4, 3)):
        genes, cells = np.sort(random.choice(70, count, replace=False)), np.sort(random.choice(9, 5, replace=False))
        (tmp_path / "genes.txt").write_text("".join(f"g{j}\r\n" for j in genes[::-1]))
        dropped = ",".join(f"#{i}" for i in range(9) if i not in cells)
        choice = f"{options} --keep-variables @{tmp_path}/genes.txt --drop-samples {dropped}"
        matrix, names, rows = read_back(path, tmp_path, choice, ranks=ranks)
        np.testing.assert_array_equal(matrix, X[cells][:, genes])
        assert (names, rows) == ([GENES[j] for j in genes], [CELLS[i] for i in cells])


def test_keeps_add_up_and_drops_win(tmp_path):
    choice = "--keep-variables g1*,#0 --keep-variables g*9 --drop-variables variable=True --keep-samples batch=b"
    _, names, rows = read_back(anndata(tmp_path / "x.h5ad", "csr"), tmp_path, choice, ranks=2)
    assert names == ["g1", "g9", "g11", "g13", "g15", "g17", "g19", "g29", "g39", "g49", "g59", "g69"]
    assert rows == ["c2", "c3", "c6", "c7"]


def test_a_tables_columns_annotate_its_rows_and_what_is_dropped_need_not_be_numbers(tmp_path):
    (tmp_path / "x.csv").write_text("id,kind,a,b,c\nr1,case,1,2,3\nr2,blank,n.d.,5,6\nr3,case,7,8,?\nr4,case,1,1,1\n")
    done = spca("info", tmp_path / "x.csv", "--drop-samples", "kind=blank", "--drop-variables", "c,kind")
    assert "warning" not in done.stderr
    assert "kept 3 of 4 samples and 2 of 3 variables" in done.stderr
    assert "'n.d.' in column a" in refusal("info", tmp_path / "x.csv", "--drop-variables", "c")


def test_a_choice_that_matches_nothing_names_the_nearest(tmp_path):
    path = anndata(tmp_path / "x.h5ad", "dense")
    assert "nearest names are: g12," in refusal("info", path, "--keep-variables", "G12", ranks=2)
    assert "nearest values of 'batch' are: a, b" in refusal("info", path, "--keep-samples", "batch=c")
    assert "nearest are: batch" in refusal("info", path, "--keep-samples", "bach=a")
    assert "leaves no sample" in refusal("info", path, "--drop-samples", "*", ranks=3)
    assert "empty name" in refusal("info", path, "--drop-samples", "c1,,c2")
    assert "absent.txt" in refusal("info", path, "--drop-samples", "@absent.txt", ranks=2)
    assert "warning: --drop-variables 'h*' matches no variable" in spca("info", path, "--drop-variables", "h*").stderr
    assert "match no variable: #70" in spca("info", path, "--keep-variables", "g1,#70").stderr


def test_variables_without_names_keep_their_index_in_the_file(tmp_path):
    np.save(tmp_path / "x.npy", np.asfortranarray(X))
    matrix, names, rows = read_back(tmp_path / "x.npy", tmp_path, "--keep-variables #3,#68", ranks=3)
    np.testing.assert_array_equal(matrix, X[:, [3, 68]])
    assert (names, rows) == (["3", "68"], None)


def test_the_result_records_the_choice_and_later_commands_follow_it(tmp_path):
    holed = X.copy()
    holed[4, 1] = np.nan
    path = save(tmp_path / "x.h5", holed, GENES)
    (tmp_path / "out.txt").write_text("g1\ng2\n")
    choice = f"--drop-variables @{tmp_path}/out.txt --drop-samples #0"
    chosen = fit_file(path, f"-k 4 -m 2 {choice}", tmp_path, ranks=2)
    result = tmp_path / "result.h5"
    with h5py.File(result) as file:
        assert list(file["selection/drop_samples"].asstr()) == ["#0"]

    spca("transform", path, "--result", result, "-o", tmp_path / "scores.h5", ranks=3)
    np.testing.assert_allclose(load(tmp_path / "scores.h5")["scores"][1:], chosen["scores"], atol=1e-12)
    proof = summary("certify", path, "--result", result)["components"][0]
    assert proof["explained_variance"] == pytest.approx(chosen["explained_variance"][0], rel=1e-12)
    assert "warning" not in spca("report", result, "-o", tmp_path / "page.html").stderr
    assert "also an input" in refusal("convert", path, *choice.split(), "-o", tmp_path / "out.txt")
    assert_same_loadings(chosen, fit(tmp_path, np.delete(X[1:], [1, 2], axis=1), "-k 4 -m 2"))


def test_a_covariance_loses_the_rows_and_the_columns(tmp_path):
    covariance = np.cov(correlated(30, 8).T)
    chosen = fit(tmp_path, covariance, "-k 3 --covariance --drop-variables #1,#6", ranks=2)
    kept = [0, 2, 3, 4, 5, 7]
    assert_same_loadings(chosen, fit(tmp_path, covariance[kept][:, kept], "-k 3 --covariance"))
    arguments = "fit", tmp_path / "data.h5", "-k", 2, "--covariance", "--drop-samples", "#1", "-o", tmp_path / "r.h5"
    assert "no samples" in refusal(*arguments)


def test_only_what_is_kept_needs_room(tmp_path, monkeypatch):
    with h5py.File(tmp_path / "x.h5", "w") as file:
        file.create_dataset("X", (1000, 2_000_000), float, chunks=(100, 1000), fillvalue=2)
    monkeypatch.setenv("SPCA_NODE_MEMORY", "1e8")
    assert "nodes would do" in refusal("info", tmp_path / "x.h5")
    assert summary("info", tmp_path / "x.h5", "--keep-variables", "#5,#1999999", ranks=2)["sum"] == 4000
