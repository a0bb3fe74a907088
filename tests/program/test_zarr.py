"""AnnData in zarr. Version 2 comes from the zarr package, and version 3 from a store that anndata wrote."""

import json
import tarfile

import numpy as np
import pytest
import scipy.sparse
from harness import ROOT, read_back, refusal, summary

zarr = pytest.importorskip("zarr")
numcodecs = pytest.importorskip("numcodecs")
if int(zarr.__version__.split(".")[0]) > 2:
    pytest.skip("these tests write with version 2 of the zarr package", allow_module_level=True)

X = (np.arange(77).reshape(11, 7) * 5 % 13).astype(float)
X[:4, :3] = 0
CELLS = [f"cell{i}" for i in range(11)]
GENES = [f"gé{i}" for i in range(7)]


def put_texts(group, name, texts):
    group.array(name, np.array(texts, dtype=object), object_codec=numcodecs.VLenUTF8(), chunks=4)


def anndata(folder, sparse=None, dtype="f4", **options):
    root = zarr.open_group(str(folder / "cells.zarr"), mode="w")
    for frame, names in (("obs", CELLS), ("var", GENES)):
        root.create_group(frame).attrs["_index"] = "name"
        put_texts(root[frame], "name", names)
    root.array("obs/kind/codes", np.arange(11, dtype="i1") % 3 - 1)
    root.array("obs/kind/categories", np.array(["B", "T"]))
    if sparse:
        matrix = getattr(scipy.sparse, sparse)(X.astype(dtype))
        root.create_group("X").attrs.update({"encoding-type": sparse, "shape": X.shape})
        for name in ("data", "indices", "indptr"):
            root["X"].array(name, getattr(matrix, name), chunks=5, **options)
    else:
        root.array("X", X.astype(dtype), chunks=(4, 3), write_empty_chunks=False, **options)
    return folder / "cells.zarr"


def edit(path, **changes):
    path.write_text(json.dumps({**json.loads(path.read_text()), **changes}))


@pytest.fixture
def version_3(tmp_path):
    """X is dense and sharded, layers/csr is 2 X, and raw/X is X with its first column again, as CSC."""
    with tarfile.open(ROOT / "tests/stored/anndata-zarr-3.tar.xz") as archive:
        archive.extractall(tmp_path)
    return tmp_path / "cells.zarr"


@pytest.mark.parametrize(
    ("options", "ranks"),
    [
        ({}, 3),
        ({"dtype": ">i4", "order": "F", "compressor": numcodecs.Zstd()}, 1),
        ({"dtype": "f2", "dimension_separator": "/", "compressor": numcodecs.GZip()}, 1),
        ({"sparse": "csr_matrix", "compressor": numcodecs.Zlib()}, 3),
        ({"sparse": "csc_matrix", "dtype": "u2", "compressor": None}, 3),
    ],
)
def test_version_2(tmp_path, options, ranks):
    choice = "--keep-samples kind=T,B --drop-variables gé1"
    x, variables, samples = read_back(anndata(tmp_path, **options), tmp_path, choice, ranks)
    rows = [i for i in range(11) if i % 3]
    np.testing.assert_array_equal(x, np.delete(X[rows], 1, axis=1))
    assert (variables, samples) == (GENES[:1] + GENES[2:], [CELLS[i] for i in rows])


def test_version_3(tmp_path, version_3):
    x, variables, samples = read_back(version_3, tmp_path, ranks=3)
    np.testing.assert_array_equal(x, X)
    assert (variables, samples) == (GENES, CELLS)
    np.testing.assert_array_equal(
        read_back(version_3, tmp_path, "--dataset layers/csr --keep-samples kind=T")[0], 2 * X[1::2]
    )
    x, variables, _ = read_back(version_3, tmp_path, "--dataset raw/X --keep-samples batch=7")
    np.testing.assert_array_equal(x, np.c_[X, X[:, 0]][1:])
    assert variables == [*GENES, "extra"]
    assert "X, raw/X, layers/csr" in refusal("info", version_3, "--dataset", "layers")


def test_a_damaged_index_of_a_shard(version_3):
    shard = version_3 / "X/c/0/0"
    shard.write_bytes(shard.read_bytes()[:-1])
    assert "damaged" in refusal("info", version_3)


def test_a_plain_array_and_its_fill_value(tmp_path):
    array = zarr.open(str(tmp_path / "a.zarr"), mode="w", shape=(4, 4), chunks=(2, 2), fill_value=7, dtype="i2")
    array[:2] = X[4:6, :4]
    np.testing.assert_array_equal(read_back(tmp_path / "a.zarr", tmp_path)[0], array[:])
    assert summary("info", tmp_path / "a.zarr")["format"] == "zarr"
    array.attrs["scale_factor"] = 0.5
    assert "to_netcdf" in refusal("info", tmp_path / "a.zarr")


@pytest.mark.parametrize("compressor", [numcodecs.Blosc(), numcodecs.Zstd(), numcodecs.GZip(), None])
def test_a_chunk_that_is_cut_short(tmp_path, compressor):
    store = anndata(tmp_path, compressor=compressor)
    (store / "X/1.2").write_bytes((store / "X/1.2").read_bytes()[:-2])
    assert "X/1.2 is cut short" in refusal("info", store, ranks=3 if compressor is None else 1)


BAD_ARRAYS = {
    "codec 'lzma'": {"compressor": {"id": "lzma"}},
    "filter 'delta'": {"filters": [{"id": "delta"}]},
    "type '<c8'": {"dtype": "<c8"},
    "no fill value": {"fill_value": "none"},
    "description": {"chunks": [0, "x"]},
    "3 dimensions": {"shape": [1, 2, 3]},
    "matrix needs 12": {"shape": [12, 7]},
    "limit of 1 GiB": {"chunks": [10**6, 10**6]},
    "limit of 4,194,304": {"shape": [10**6, 10**6]},
    "limit of 16 MiB": {"note": "x" * 2**24},
    "limit of 64": {"note": json.loads("[" * 70 + "]" * 70)},
}


@pytest.mark.parametrize("message", BAD_ARRAYS)
def test_bad_descriptions_and_limits(tmp_path, message):
    store = anndata(tmp_path)
    edit(store / "X/.zarray", **BAD_ARRAYS[message])
    assert message in refusal("info", store)


def test_no_output_overwrites_a_file_of_the_store(tmp_path):
    store = anndata(tmp_path)
    assert "also an input" in refusal("convert", store, "-o", store / "X/1.1")
