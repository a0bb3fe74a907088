"""What cmake --install gives, used from outside the checkout."""

import os
import re
import shutil
import subprocess

import numpy as np
import pytest
from harness import BUILD, ROOT, code_blocks, correlated, fit


def output_of(*words, **options):
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, timeout=300, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("an install")
    output_of("cmake", "--install", BUILD, "--prefix", folder)
    return folder


def test_the_program_comes_with_its_manual_scripts_and_completion(prefix):
    assert output_of(prefix / "bin/spca", "--version").startswith("spca ")
    assert r"\-\-wall\-time" in (prefix / "share/man/man1/spca.1").read_text()
    assert {p.name for p in (prefix / "share/spca/jobscripts").iterdir()} == {
        p.name for p in (ROOT / "jobscripts").iterdir()
    }
    script = 'source "$1"; COMP_WORDS=("${@:2}"); COMP_CWORD=$(($# - 2)); _spca; echo "${COMPREPLY[*]}"'
    for typed, offered in [("re", "report"), ("fit --wal", "--wall-time"), ("fit --deflation s", "schur")]:
        completion = prefix / "share/bash-completion/completions/spca"
        assert output_of("bash", "-c", script, "-", completion, "spca", *typed.split()).strip() == offered


def test_the_headers_need_only_mpi_and_the_standard_library(prefix):
    for header in (prefix / "include").rglob("*.hpp"):
        for name in re.findall(r'#include ["<](.*)[">]', header.read_text()):
            assert re.fullmatch(r"[a-z_]+|mpi\.h", name) or (prefix / "include" / name).exists(), header


def test_the_build_on_the_path_does_not_hide_the_installed_package(prefix, tmp_path):
    lists = "cmake_minimum_required(VERSION 3.22)\nproject(user CXX)\nfind_package(spca REQUIRED)\n"
    (tmp_path / "CMakeLists.txt").write_text(lists)
    env = {**os.environ, "PATH": f"{BUILD}/bin:{prefix}/bin:{os.environ['PATH']}"}
    output_of("cmake", "-S", tmp_path, "-B", tmp_path / "build", env=env)
    assert f"spca_DIR:PATH={prefix}/" in (tmp_path / "build/CMakeCache.txt").read_text()


def test_a_consumer_and_the_manuals_example_build_and_run(prefix, tmp_path):
    project = shutil.copytree(ROOT / "tests/consumer", tmp_path / "project")
    (project / "example.cpp").write_text(code_blocks("docs/library.md", "cpp")[0])
    shutil.copy(ROOT / "tests/stored/example-0.1.cpp", project / "released.cpp")
    shutil.copy(ROOT / "tests/stored/example-0.1-second.cpp", project / "second.cpp")
    with open(project / "CMakeLists.txt", "a") as lists:
        lists.write("find_package(spca 0.1 REQUIRED)\n")
        lists.write("add_executable(second second.cpp)\ntarget_link_libraries(second PRIVATE spca::spca)\n")
        lists.write("add_executable(released released.cpp)\ntarget_link_libraries(released PRIVATE spca::spca)\n")
        lists.write(code_blocks("docs/library.md", "cmake")[0])
    output_of("cmake", "-S", project, "-B", tmp_path / "build", f"-DCMAKE_PREFIX_PATH={prefix}")
    output_of("cmake", "--build", tmp_path / "build")

    expected = np.nonzero(fit(tmp_path, correlated(30, 200), "-k 20 -m 5")["loadings"])[1]
    printed = output_of("mpirun", "-n", 2, tmp_path / "build/consumer", tmp_path / "data.h5")
    assert sorted(map(int, printed.split())) == sorted(expected)
    for example in ("example", "released", "second"):
        printed = output_of("mpirun", "-n", 3, tmp_path / "build" / example, cwd=tmp_path)
        assert sorted(re.findall(r"variable (\d+)", printed)) == ["0", "100", "200"]
