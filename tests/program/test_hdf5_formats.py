"""The formats that live in HDF5, missing values, and limits."""

import os

import h5py
import numpy as np
import pytest
import scipy.sparse
from harness import assert_same_loadings, correlated, fit, fit_file, load, read_back, refusal, save, spca, summary

X = np.array([[0, 1, 0, 2], [3, 0, 0, 4], [0, 0, 0, 5.0]])
GENES, CELLS = list("abcd"), ["c1", "c2", "c3"]


def texts(names):
    return np.array(names, dtype=h5py.string_dtype())


def put_sparse(group, matrix, **options):
    for name in ("data", "indices", "indptr"):
        group.create_dataset(name, data=getattr(matrix, name), **options)
    return group


def write_anndata(path, x, layout, index="plain", **options):
    with h5py.File(path, "w") as file:
        if layout == "dense":
            file.create_dataset("X", data=x, **options)
        else:
            group = put_sparse(file.create_group("X"), getattr(scipy.sparse, f"{layout}_matrix")(x), **options)
            keys = ("h5sparse_format", "h5sparse_shape") if index == "records" else ("encoding-type", "shape")
            group.attrs.update(zip(keys, (layout if index == "records" else f"{layout}_matrix", x.shape), strict=True))
        for frame, names in (("obs", CELLS), ("var", GENES)):
            if index == "records":
                file[frame] = np.array([(1.0, name) for name in names], dtype=[("score", "f4"), ("index", "S4")])
                continue
            file.create_group(frame).attrs["_index"] = "symbol"
            file[f"{frame}/symbol/values" if index == "nullable" else f"{frame}/symbol"] = texts(names)
    return path


@pytest.mark.parametrize("layout", ["dense", "csr", "csc"])
@pytest.mark.parametrize(("index", "ranks"), [("plain", 1), ("nullable", 3), ("records", 5)])
def test_anndata_of_every_age(tmp_path, layout, index, ranks):
    matrix, names, rows = read_back(write_anndata(tmp_path / "x", X, layout, index), tmp_path, ranks=ranks)
    assert (matrix.tolist(), names, rows) == (X.tolist(), GENES, CELLS)
    assert summary("info", tmp_path / "converted.h5")["sparse"] == (layout != "dense")


def test_lzf_is_unpacked_and_an_unknown_filter_is_named(tmp_path):
    x = np.arange(4000.0).reshape(40, 100) // 50
    np.testing.assert_array_equal(read_back(save(tmp_path / "x.h5", x, compression="lzf"), tmp_path)[0], x)
    with h5py.File(tmp_path / "y.h5", "w") as file:
        dataset = file.create_dataset("X", (2, 2), "f8", chunks=(2, 2), compression=40000, allow_unknown_filter=True)
        dataset.id.write_direct_chunk((0, 0), b"x" * 32)
    assert "filter 40000" in refusal("info", tmp_path / "y.h5", ranks=2)


@pytest.mark.parametrize("layout", ["csr", "csc"])
@pytest.mark.parametrize(
    ("member", "place", "value"),
    [("indices", -1, 4), ("indices", 0, -1), ("indptr", 1, 9), ("indptr", -1, 4), ("indptr", 0, 1)],
)
def test_every_index_and_pointer_is_checked(tmp_path, layout, member, place, value):
    with h5py.File(write_anndata(tmp_path / "x", X, layout), "a") as file:
        file["X"][member][place] = value
    assert "damaged" in refusal("info", tmp_path / "x", ranks=2)


def test_tenx_loom_and_matlab(tmp_path):
    with h5py.File(tmp_path / "10x", "w") as file:
        group = put_sparse(file.create_group("matrix"), scipy.sparse.csr_matrix(X))
        group.update({"shape": [4, 3], "barcodes": np.array(CELLS, "S"), "features/name": np.array(GENES, "S")})
    with h5py.File(tmp_path / "loom", "w") as file:
        file.update({"matrix": X.T.astype("f2"), "row_attrs/Gene": texts(GENES), "col_attrs/CellID": texts(CELLS)})
    for name in ("10x", "loom"):
        matrix, names, rows = read_back(tmp_path / name, tmp_path, ranks=2)
        assert (matrix.tolist(), names, rows) == (X.tolist(), GENES, CELLS)

    with h5py.File(tmp_path / "mat", "w", userblock_size=512) as file:
        columns = scipy.sparse.csc_matrix(X)
        file.update(
            {
                "A": X.T,
                "title": np.ones((5, 2), "u2"),
                "S/data": columns.data,
                "S/ir": columns.indices,
                "S/jc": columns.indptr,
            }
        )
        for name, kind in (("A", "double"), ("S", "double"), ("title", "char")):
            file[name].attrs["MATLAB_class"] = np.bytes_(kind)
        file["S"].attrs["MATLAB_sparse"] = 3
    for name in "AS":
        np.testing.assert_array_equal(read_back(tmp_path / "mat", tmp_path, f"--dataset {name}")[0], X)
    assert refusal("info", tmp_path / "mat").endswith("one of: A, S")


def test_netcdf_values_are_unpacked(tmp_path):
    with h5py.File(tmp_path / "x.nc", "w") as file:
        file["height"] = np.array([[2, -1], [-4, 0]], "i2")
        file["height"].attrs.update(
            {"_FillValue": np.int16(-1), "_Unsigned": "true", "scale_factor": 0.5, "add_offset": 10}
        )
    np.testing.assert_array_equal(read_back(tmp_path / "x.nc", tmp_path)[0], [[11, np.nan], [32776, 10]])


def test_narrow_data_stays_narrow(tmp_path):
    for dtype, size in (("u1", 1), ("i2", 2), ("f4", 4)):
        assert summary("info", save(tmp_path / "x.h5", np.ones((64, 10), dtype)))["matrix_bytes"] == 640 * size


@pytest.mark.parametrize("layout", ["dense", "csr"])
def test_missing_values_are_refused_or_filled(tmp_path, layout):
    x = X.astype("f4")
    x[1, 3] = x[2, 0] = np.nan
    path = write_anndata(tmp_path / "x", x, layout)
    message = refusal("fit", path, "-k", 2, "-o", tmp_path / "r.h5", ranks=2)
    assert "2 value(s) are missing, the first in sample c2 of variable d" in message
    filled = fit_file(path, "-k 2 --missing mean --no-center", tmp_path, ranks=2)
    assert "2 missing value(s)" in filled["warnings"][0]

    # New samples are filled with the means of the fit, not with their own.
    spca(
        "transform",
        save(tmp_path / "new.h5", x[1:2]),
        "--result",
        tmp_path / "result.h5",
        "--missing",
        "mean",
        "-o",
        tmp_path / "s.h5",
    )
    np.testing.assert_allclose(load(tmp_path / "s.h5")["scores"], filled["scores"][1:2], rtol=1e-12)
    assert_same_loadings(
        filled, fit(tmp_path, np.where(np.isnan(x), np.nanmean(x.astype(float), axis=0), x), "-k 2 --no-center")
    )


def test_a_matrix_too_large_for_the_memory_says_how_many_nodes_would_do(tmp_path):
    done = spca(
        "info", save(tmp_path / "x.h5", correlated(100, 3000)), code=2, env={**os.environ, "SPCA_NODE_MEMORY": "1e6"}
    )
    assert "5 such nodes would do" in done.stderr


def test_generated_sparse_data_has_its_density_on_any_ranks(tmp_path):
    matrices = []
    for ranks in (1, 3):
        spca(
            "generate",
            "sparse",
            "--samples",
            300,
            "--variables",
            400,
            "--density",
            0.05,
            "-o",
            tmp_path / "s.h5",
            ranks=ranks,
        )
        matrices.append(read_back(tmp_path / "s.h5", tmp_path)[0])
    np.testing.assert_array_equal(*matrices)
    assert np.count_nonzero(matrices[0]) == pytest.approx(6000, rel=0.05)
