"""HDF5 files that refer to other files, and file locks."""

import errno
import os
import resource
import shutil

import h5py
import numpy as np
import pytest
from harness import correlated, read_back, refusal, save, spca, spied_on, summary

X = correlated(4, 6)
NAMES = list("abcdef")


def virtual(path, sources, name="X"):
    """The rows of X, in equal parts from each source."""
    layout = h5py.VirtualLayout(X.shape, "f8")
    rows = len(X) // len(sources)
    for number, source in enumerate(sources):
        layout[number * rows : (number + 1) * rows] = h5py.VirtualSource(str(source), "X", (rows, X.shape[1]))
    with h5py.File(path, "a") as file:
        file.create_virtual_dataset(name, layout)
    return path


def series(path, pattern, width):
    """A virtual dataset with a row from each numbered file that there is."""
    space = h5py.h5s.create_simple((0, width), (h5py.h5s.UNLIMITED, width))
    space.select_hyperslab((0, 0), (h5py.h5s.UNLIMITED, 1), (1, 1), (1, width))
    creation = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    creation.set_virtual(space, pattern.encode(), b"X", h5py.h5s.create_simple((1, width)))
    with h5py.File(path, "w") as file:
        h5py.h5d.create(file.id, b"X", h5py.h5t.NATIVE_DOUBLE, space, dcpl=creation)
    return path


def linked(path, target, inside="/X"):
    with h5py.File(path, "a") as file:
        file["X"] = h5py.ExternalLink(str(target), inside)
    return path


def make_input(kind, folder):
    """Writes top.h5, which reads as X through the file `part`."""
    top, part = folder / "top.h5", folder / "part"
    if kind == "storage":
        X.tofile(part)
        with h5py.File(top, "w") as file:
            file.create_dataset("X", X.shape, "f8", external=[(str(part), 0, X.nbytes)])
    elif kind == "virtual":
        save(folder / "first", X[:2])
        save(part, X[2:])
        virtual(top, ["first", "part"])
    elif kind == "series":
        for number, row in enumerate(X):
            save(folder / f"100%-{number}", [row])
        series(top, "100%%-%b", X.shape[1])
        part = folder / "100%-0"
    else:
        save(part, X)
        if kind == "nested":
            virtual(folder / "inner", ["part"])
            virtual(folder / "outer", ["inner"])
        linked(top, {"link": "part", "moved": folder / "old/part", "nested": "outer"}[kind])
    return top, part


KINDS = ["storage", "virtual", "series", "link", "moved", "nested"]


@pytest.mark.parametrize("kind", KINDS)
def test_a_source_is_read_and_its_absence_is_refused(tmp_path, kind):
    top, part = make_input(kind, tmp_path)
    np.testing.assert_array_equal(read_back(top, tmp_path, ranks=2)[0], X)
    part.unlink()
    message = refusal("info", top, ranks=2)
    assert part.name in message
    assert "damaged" not in message


@pytest.mark.parametrize("kind", KINDS)
def test_no_output_replaces_a_source(tmp_path, kind):
    top, part = make_input(kind, tmp_path)
    before = part.read_bytes()
    result = tmp_path / "r.h5"
    spca("fit", top, "-k", 2, "-o", result)
    for words in (
        ["fit", top, "-k", 2, "-o"],
        ["fit", top, "-k", 2, "-o", result, "--checkpoint"],
        ["convert", top, "-o"],
        ["transform", top, "--result", result, "-o"],
        ["report", result, "-o"],
    ):
        assert f"also an input, through {top}" in refusal(*words, part)
    assert part.read_bytes() == before


def test_a_source_that_is_too_short_or_lacks_its_dataset_is_refused(tmp_path):
    top, part = make_input("storage", tmp_path)
    os.truncate(part, X.nbytes - 8)
    assert "cut short" in refusal("info", top)
    top.unlink()
    top, part = make_input("virtual", tmp_path)
    save(part, X[:1])
    assert "smaller than" in refusal("info", top)
    h5py.File(part, "w").close()
    assert "has no 'X'" in refusal("info", top)


def test_sources_are_found_through_the_environment(tmp_path):
    top, part = make_input("virtual", tmp_path)
    (tmp_path / "far").mkdir()
    shutil.move(part, tmp_path / "far")
    for prefix in (f"{tmp_path}/none:{tmp_path}/far", "${ORIGIN}/far"):
        environment = {**os.environ, "HDF5_VDS_PREFIX": prefix}
        assert "non-zeros  24" in spca("info", top, env=environment).stdout
        assert "also an input" in spca("convert", top, "-o", tmp_path / "far/part", env=environment, code=2).stderr


def test_circles_end(tmp_path):
    virtual(tmp_path / "a", ["b"])
    virtual(tmp_path / "b", ["a"])
    assert "among its own sources" in refusal("convert", tmp_path / "a", "-o", tmp_path / "out.h5")
    linked(tmp_path / "c", "./c")
    assert "is a link" in refusal("convert", tmp_path / "c", "-o", tmp_path / "out.h5")
    with h5py.File(tmp_path / "d", "w") as file:
        file["g/values"] = X
        file["g/again"] = file["g"]
    assert summary("info", tmp_path / "d")["dataset"] in ("g/values", "g/again/values")


def test_more_sources_than_may_be_open_are_refused(tmp_path):
    layout = h5py.VirtualLayout((200, 2), "f8")
    for number in range(200):
        layout[number] = h5py.VirtualSource(save(tmp_path / str(number), [1.0, 2.0]), "X", (2,))
    with h5py.File(tmp_path / "top.h5", "w") as file:
        file.create_virtual_dataset("X", layout)
    assert summary("info", tmp_path / "top.h5")["sum"] == 600
    limit = lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (128, 128))  # noqa: E731
    assert "ulimit -n" in spca("info", tmp_path / "top.h5", preexec_fn=limit, code=2).stderr


def test_names_are_kept_across_a_link(tmp_path):
    with h5py.File(tmp_path / "part", "w") as file:
        file.update({"run/values": X, "run/sample_names": np.array(list("wxyz"), "S")})
    with h5py.File(linked(tmp_path / "top.h5", "part", "/run/values"), "a") as file:
        file["variable_names"] = np.array(NAMES, "S")
    assert read_back(tmp_path / "top.h5", tmp_path, ranks=2)[1:] == (NAMES, list("wxyz"))


def test_names_behind_a_broken_link_are_not_dropped(tmp_path):
    with h5py.File(save(tmp_path / "x.h5", X), "a") as file:
        file["variable_names"] = h5py.ExternalLink("names.h5", "/genes")
    assert "names.h5" in refusal("info", tmp_path / "x.h5")


@pytest.mark.parametrize("error", [errno.ENOLCK, 524])
@pytest.mark.parametrize("kind", ["virtual", "link"])
def test_a_mount_without_locks_is_read_and_written(tmp_path, kind, error):
    top, _ = make_input(kind, tmp_path)
    spca("convert", top, "-o", tmp_path / "out.h5", ranks=2, env=spied_on(LOCK_ERROR=error))
    with h5py.File(tmp_path / "out.h5") as file:
        np.testing.assert_array_equal(file["X"], X)


@pytest.mark.parametrize("kind", ["virtual", "link"])
def test_a_file_that_is_being_written_is_refused(tmp_path, kind):
    top, part = make_input(kind, tmp_path)
    for path in (top, part):
        with h5py.File(path, "a"):
            assert f"{path} open for writing" in refusal("info", top)
            spca("info", top, env={**os.environ, "HDF5_USE_FILE_LOCKING": "FALSE"})
