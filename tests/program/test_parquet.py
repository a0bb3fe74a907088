"""Parquet files, written by the pyarrow that the build took its Arrow from."""

import datetime
import decimal
import json
import shutil
import subprocess
import sys

import numpy as np
import pytest
from harness import BUILD, SPCA, fit_file, read_back, refusal

sys.path.insert(0, str(BUILD / "arrow"))
pa = pytest.importorskip("pyarrow")
pq = pytest.importorskip("pyarrow.parquet")
if not any(BUILD.glob("lib*/**/spca_parquet.so")):
    pytest.skip("the build has no reader of Parquet", allow_module_level=True)

X = np.random.default_rng(0).normal(size=(9, 4))
NUMBERS = dict(zip("abcd", X.T, strict=True))
NAMES = [f"s{i}" for i in range(9)]
DAYS = [datetime.datetime(2024, 3, i + 1) for i in range(9)]


def parquet(folder, columns, index=None, **options):
    metadata = {"pandas": json.dumps({"index_columns": index, "attributes": {"x": float("nan")}})} if index else None
    pq.write_table(pa.table(columns, metadata=metadata), folder / "t.parquet", row_group_size=4, **options)
    return folder / "t.parquet"


@pytest.mark.parametrize(("ranks", "compression"), [(1, "snappy"), (3, "zstd")])
def test_numbers_are_variables_and_the_rest_annotates(tmp_path, ranks, compression):
    kind = pa.array(list("xyz") * 3).dictionary_encode()
    columns = {"id": NAMES, "nest": [{"p": [1, 2], "q": 3}] * 9, "kind": kind, **NUMBERS, "day": DAYS}
    path = parquet(tmp_path, columns, compression=compression)
    x, variables, samples = read_back(path, tmp_path, "--keep-samples kind=x,y --drop-variables b", ranks)
    rows = [0, 1, 3, 4, 6, 7]
    np.testing.assert_array_equal(x, X[rows][:, [0, 2, 3]])
    assert (variables, samples) == (list("acd"), [NAMES[i] for i in rows])
    (warning,) = fit_file(path, "-k 2", tmp_path)["warnings"]
    assert "nest, kind, day" in warning


def test_types_and_nulls(tmp_path):
    columns = {
        "u": pa.array([2**63 + 2048, None], pa.uint64()),
        "i": pa.array([-3, 4], pa.int8()),
        "h": np.array([0.5, 2], "f2"),
        "d": [decimal.Decimal("1.25"), None],
        "b": [True, False],
    }
    x, _, samples = read_back(parquet(tmp_path, columns), tmp_path, "--keep-variables u,i,h,d,b")
    np.testing.assert_array_equal(x, [[2.0**63 + 2048, -3, 0.5, 1.25, 1], [np.nan, 4, 2, np.nan, 0]])
    assert samples is None


@pytest.mark.parametrize(
    ("columns", "index", "first_name"),
    [
        ({**NUMBERS, "patient": range(100, 109)}, ["patient"], "100"),
        ({**NUMBERS, "id": NAMES, "day": DAYS}, ["id", "day"], "s0_2024-03-01"),
        ({"id": NAMES, **NUMBERS, "__index_level_0__": range(9)}, ["__index_level_0__"], "s0"),
        ({"id": NAMES, **NUMBERS}, [{"kind": "range", "name": "a"}], "s0"),
    ],
)
def test_the_index_of_pandas_is_never_data(tmp_path, columns, index, first_name):
    x, _, samples = read_back(parquet(tmp_path, columns, index), tmp_path)
    np.testing.assert_array_equal(x, X)
    assert samples[0] == first_name


def test_an_identifier_among_the_numbers_is_doubted_as_in_a_text_table(tmp_path):
    path = parquet(tmp_path, {"patient_id": range(100, 109), **NUMBERS})
    (warning,) = fit_file(path, "-k 2", tmp_path, ranks=3)["warnings"]
    assert "patient_id" in warning
    assert not fit_file(path, "-k 2 --row-names yes", tmp_path)["warnings"]


def test_bad_files(tmp_path):
    assert "no column of numbers" in refusal("info", parquet(tmp_path, {"id": NAMES, "day": DAYS}))
    assert "no rows" in refusal("info", parquet(tmp_path, {"a": np.zeros(0)}))
    path = parquet(tmp_path, NUMBERS, compression="none", write_page_checksum=True, write_statistics=False)
    whole = path.read_bytes()
    for damaged in (whole[:-20], whole.replace(X[5, 3].tobytes(), bytes(8))):
        path.write_bytes(damaged)
        assert "damaged" in refusal("info", path, ranks=3)


def test_without_the_module_the_refusal_gives_the_conversion(tmp_path):
    (tmp_path / "bin").mkdir()
    program = shutil.copy(SPCA, tmp_path / "bin")
    done = subprocess.run([program, "info", parquet(tmp_path, NUMBERS)], capture_output=True, text=True, check=False)
    assert done.returncode == 2
    assert "pandas.read_parquet" in done.stderr
