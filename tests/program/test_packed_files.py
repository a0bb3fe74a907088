"""Text inside zstd, bzip2, xz, zip and tar."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import numpy as np
import pytest
from harness import read_back, refusal, save, summary

numcodecs = pytest.importorskip("numcodecs")

X = np.random.default_rng(0).normal(size=(400, 5)).round(4)
TABLE = ("id,a,b,c,d,e\n" + "".join(f"s{i},{','.join(map(str, row))}\n" for i, row in enumerate(X))).encode()
TENX = {
    "matrix.mtx": b"%%MatrixMarket matrix coordinate integer general\n3 2 3\n1 1 4\n3 1 5\n2 2 6\n",
    "features.tsv": b"E1\tLCK\nE2\tCD2\nE3\tCD19\n",
    "barcodes.tsv": b"AA\nCC\n",
}
TENX_READ = ([[4, 0, 5], [0, 6, 0]], ["LCK", "CD2", "CD19"], ["AA", "CC"])


def zstd(data):
    return bytes(numcodecs.Zstd(1).encode(data))


def zipped(members, method=zipfile.ZIP_DEFLATED):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", method) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return out.getvalue()


def tarred(members):
    out = io.BytesIO()
    with tarfile.open(fileobj=out, mode="w") as archive:
        for name, data in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return out.getvalue()


def in_two_streams(pack):
    return lambda data: pack(data[:999]) + pack(data[999:])


PACKINGS = {
    "zstd": in_two_streams(zstd),
    "bzip2": in_two_streams(bz2.compress),
    "xz": in_two_streams(lzma.compress),
    "zip": lambda data: zipped({"d/": b"", "__MACOSX/d/._t.csv": b"\0", ".DS_Store": b"\0", "d/té.csv": data}),
    "tar.gz": lambda data: gzip.compress(tarred({"./t.csv": data}), compresslevel=0),
    "gzip in tar": lambda data: tarred({"t.csv.gz": in_two_streams(gzip.compress)(data)}),
}


def written(folder, data, name="input"):
    (folder / name).write_bytes(data)
    return folder / name


def read_as_lists(path, folder, options=""):
    x, variables, samples = read_back(path, folder, options)
    return x.tolist(), variables, samples


@pytest.mark.parametrize("packing", PACKINGS)
def test_a_packed_table_reads_as_the_plain_one(tmp_path, packing):
    path = written(tmp_path, PACKINGS[packing](TABLE))
    x, variables, samples = read_back(path, tmp_path, "--drop-variables b", ranks=3 if "zip" in packing else 1)
    np.testing.assert_array_equal(x, X[:, [0, 2, 3, 4]])
    assert (variables, samples[-1]) == (list("acde"), "s399")


@pytest.mark.parametrize("packing", PACKINGS)
def test_a_file_that_is_cut_short_is_refused(tmp_path, packing):
    whole = PACKINGS[packing](TABLE)
    assert "cut short" in refusal("info", written(tmp_path, whole[: len(whole) // 2]))


@pytest.mark.parametrize(
    "whole",
    [
        zipped({"t.csv": TABLE}, zipfile.ZIP_STORED),
        PACKINGS["tar.gz"](TABLE),
        zipped({"t.gz": gzip.compress(TABLE, 0)}),
    ],
    ids=["zip", "tar.gz", "gzip in zip"],
)
def test_a_changed_byte_is_noticed(tmp_path, whole):
    changed = whole.replace(b"s399,", b"s398,") if b"s399," in whole else whole[:5000] + b"\0" + whole[5001:]
    assert "damaged" in refusal("info", written(tmp_path, changed), ranks=3)


def test_a_damaged_second_bzip2_stream_is_not_taken_for_the_end(tmp_path):
    cut = TABLE.index(b"s200")
    assert "damaged" in refusal(
        "info", written(tmp_path, bz2.compress(TABLE[:cut]) + b"X" + bz2.compress(TABLE[cut:])[1:])
    )


def test_dataset_picks_a_member(tmp_path):
    path = written(tmp_path, zipped({"README": b"words", "d/té.csv": TABLE}))
    assert "--dataset: README, d/té.csv" in refusal("info", path)
    assert "no member 'x.csv'" in refusal("info", path, "--dataset", "x.csv")
    assert summary("info", path, "--dataset", "té.csv")["dataset"] == "d/té.csv"


def test_10x_folders_in_archives_and_with_packed_members(tmp_path):
    one = {f"a/{name}.gz": gzip.compress(data) for name, data in TENX.items()}
    assert read_as_lists(written(tmp_path, lzma.compress(tarred(one))), tmp_path) == TENX_READ
    two = written(tmp_path, zipped({**{name: b"x" for name in one}, **{f"b/{n}": data for n, data in TENX.items()}}))
    assert "a/matrix.mtx.gz, b/matrix.mtx" in refusal("info", two)
    assert read_as_lists(two, tmp_path, "--dataset b") == TENX_READ
    (tmp_path / "folder").mkdir()
    for (name, data), (ending, pack) in zip(
        TENX.items(), {"zst": zstd, "bz2": bz2.compress, "xz": lzma.compress}.items(), strict=True
    ):
        written(tmp_path / "folder", pack(data), f"{name}.{ending}")
    assert read_as_lists(tmp_path / "folder", tmp_path) == TENX_READ


def test_a_list_of_names_may_be_packed(tmp_path):
    names = written(tmp_path, lzma.compress(b"b\nd\n"), "names.xz")
    assert read_back(written(tmp_path, TABLE), tmp_path, f"--keep-variables @{names}")[1] == ["b", "d"]


def test_a_table_may_begin_like_bzip2(tmp_path):
    assert read_back(written(tmp_path, b"BZh9,other\n1,2\n3,5\n"), tmp_path)[1] == ["BZh9", "other"]


def test_packed_binary_formats_are_refused_with_the_way_out(tmp_path):
    hdf5 = save(tmp_path / "x.h5", X).read_bytes()
    np.savez(tmp_path / "x.npz", X)
    assert "numpy.save" in refusal("info", tmp_path / "x.npz")
    for data in (zstd(hdf5), zipped({"x.h5": hdf5}), zipped({"in.zip": zipped({"t": TABLE})}), zstd(zstd(TABLE))):
        assert "unpack it" in refusal("info", written(tmp_path, data))


def test_limits(tmp_path):
    megabyte = zstd((b"1," + b" " * 1021 + b"2\n") * 1024)
    assert "300 times" in refusal("info", written(tmp_path, megabyte * 10_000))
    assert "300 times" in refusal("info", written(tmp_path, zipped({"t.zst": megabyte * 10_000})))
    assert "10,000" in refusal("info", written(tmp_path, zipped({str(i): b"" for i in range(10_001)})))
    assert "64 MB" in refusal(
        "info", written(tmp_path, gzip.compress(zipped({"t": bytes(64_100_000)}, zipfile.ZIP_STORED), 1))
    )
