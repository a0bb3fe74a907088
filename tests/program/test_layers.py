"""The rules of docs/architecture.md that a compiler does not enforce."""

import json
import re
import shlex
import subprocess
from pathlib import Path

import pytest
from harness import BUILD, ROOT, spca

SOURCES = sorted((ROOT / "src").rglob("*.?pp"))
LAYERS = re.findall(r"^\| `([a-z0-9_/]+)/` \|", (ROOT / "docs/architecture.md").read_text(), re.MULTILINE)
OUTSIDE_THE_CORE = ("parallel/mpi", "parallel/no_mpi", "io", "report", "api", "binding")


def layer_of(path):
    return Path(path).parent.as_posix()


def literals(path):
    tokens = re.findall(r"""//[^\n]*|'(?:\\.|[^'\\\n])'|"(?:\\.|[^"\\\n])*\"""", path.read_text())
    return [token for token in tokens if token.startswith('"')]


def test_a_folder_includes_only_those_above_it_in_the_table():
    assert set(LAYERS) == {layer_of(path.relative_to(ROOT / "src")) for path in SOURCES}
    for path in SOURCES:
        own = layer_of(path.relative_to(ROOT / "src"))
        for header in re.findall(r'#include "(?!spca/)(.*)"', path.read_text()):
            assert LAYERS.index(layer_of(header)) <= LAYERS.index(own), f"{path} includes {header}"
        if not own.startswith(OUTSIDE_THE_CORE):
            assert not re.search(
                r'#include [<"](mpi\.h|hdf5\.h|parallel/mpi/|spca/(spca|files)\.hpp)', path.read_text()
            )


def test_the_drivers_compile_with_only_the_public_headers():
    entries = [e for e in json.loads((BUILD / "compile_commands.json").read_text()) if "/drivers/" in e["file"]]
    assert entries
    for entry in entries:
        folders = {Path(word[2:]) for word in shlex.split(entry["command"]) if word.startswith("-I")}
        assert folders <= {ROOT / "include", ROOT / "drivers", BUILD / "include"}, entry["file"]
    for path in (ROOT / "drivers").rglob("*.?pp"):
        assert not re.search(r'#include ["<].*\.\./', path.read_text()), path


def test_the_library_names_options_and_spells_no_flags():
    commands = re.findall(r"^  ([a-z]+)  ", spca("--help").stdout, re.MULTILINE)
    flags = {flag for name in commands for flag in re.findall(r"--([a-z0-9-]+)", spca(name, "--help").stdout)}
    for path in SOURCES:
        for text in literals(path):
            assert not set(re.findall(r"--([a-z0-9-]+)", text)) & flags - {"version"}, f"{path}: {text}"
            for name in re.findall(r"`([a-z0-9_]+)[=`]", text):
                assert name.replace("_", "-") in flags, f"{path}: {text}"


def test_the_core_needs_no_mpi_scalapack_or_hdf5(tmp_path):
    absent = [f"-DCMAKE_DISABLE_FIND_PACKAGE_{name}=ON" for name in ("MPI", "ScaLAPACK", "HDF5")]
    subprocess.run(["cmake", "-S", ROOT, "-B", tmp_path, "-DSPCA_CORE_ONLY=ON", *absent], check=True)
    tests = BUILD / "bin/spca_core_tests"
    if not tests.exists():
        pytest.skip("the unit tests are not built")
    libraries = subprocess.run(["ldd", tests], capture_output=True, text=True, check=True).stdout
    assert not re.search("libmpi|scalapack|hdf5", libraries)
