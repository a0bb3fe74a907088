"""Matrices and names are written although the output's folder is on rank 0's node alone."""

import subprocess

import numpy as np
import pytest
from harness import SPCA, correlated, fit, load, needs_namespaces, spca
from test_growth import write_counts

pytestmark = needs_namespaces


def assert_same_when_hidden(words, name, folder, hidden_from):
    """On three ranks, of which those in `hidden_from` see an empty folder in place of the output's."""
    local = folder / "local"
    local.mkdir()
    script = """
        [[ $1 == *$OMPI_COMM_WORLD_RANK* ]] || exec "${@:3}"
        exec unshare --mount bash -c 'mount -t tmpfs none "$1" && exec "${@:2}"' - "${@:2}" """
    job = ["mpirun", "-n", 3, "bash", "-c", script, "-", hidden_from, local, SPCA, *words, "-o", local / "out.h5"]
    done = subprocess.run(list(map(str, job)), capture_output=True, text=True, timeout=100, check=False)
    assert done.returncode == 0, done.stderr
    spca(*words, "-o", folder / "shared.h5", ranks=3)
    np.testing.assert_array_equal(load(local / "out.h5")[name], load(folder / "shared.h5")[name])
    assert [path.name for path in local.iterdir()] == ["out.h5"]


@pytest.mark.parametrize("hidden_from", ["1", "1,2"])
def test_convert(tmp_path, hidden_from):
    np.save(tmp_path / "x.npy", (100 * correlated(20, 50)).astype(np.int16))
    assert_same_when_hidden(["convert", tmp_path / "x.npy"], "X", tmp_path, hidden_from)


def test_reconstruct(tmp_path):
    fit(tmp_path, correlated(20, 50), "-k 5 -m 2")
    words = ["transform", tmp_path / "data.h5", "--result", tmp_path / "result.h5", "--reconstruct"]
    assert_same_when_hidden(words, "reconstruction", tmp_path, "1,2")


def test_generate_when_ranks_send_unequal_numbers_of_blocks(tmp_path):
    # A block of 64 MiB has 8,192 of these columns; rank 1 has one more than that, and rank 2 has not.
    words = ["generate", "planted", "--samples", 1024, "--variables", 3 * 8192 + 2, "-k", 5]
    assert_same_when_hidden(words, "X", tmp_path, "1,2")


@pytest.mark.parametrize("name", ["scores", "sample_names"])
@pytest.mark.parametrize("route", ["tall", "columns"])
def test_fit(tmp_path, route, name):
    words = ["fit", write_counts(tmp_path / "x.h5ad", 40_000, 200, 150), "--counts", "-k", 3, "-m", 2, "--route", route]
    assert_same_when_hidden(words, name, tmp_path, "2")
