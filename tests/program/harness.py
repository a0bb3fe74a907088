"""Runs the program, and judges its files with NumPy."""

import json
import os
import re
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.sparse

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("SPCA_BUILD", ROOT / "build"))
SPCA = os.environ.get("SPCA", str(BUILD / "bin/spca"))


METHODS = "auto gpower gpower-block em sc grqi greedy greedy-full sort threshold rsvd elastic-net".split()


needs_namespaces = pytest.mark.skipif(
    subprocess.run("unshare --mount --net ip link", shell=True, capture_output=True, check=False).returncode != 0,
    reason="namespaces need root and iproute2",
)


def spied_on(**settings):
    """An environment in which the ranks load tests/preload/spy.cpp."""
    spy = {"OMPI_MCA_mca_base_env_list": f"LD_PRELOAD={BUILD}/tests/libspca_spy.so"}
    return {**os.environ, **spy, **{f"SPY_{name}": str(value) for name, value in settings.items()}}


def code_blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.MULTILINE | re.DOTALL)


def command(*args, ranks=1):
    return [*(["mpirun", "-n", str(ranks)] if ranks > 1 else []), SPCA, *map(str, args)]


def spca(*args, ranks=1, code=0, timeout=120, **options):
    done = subprocess.run(
        command(*args, ranks=ranks), capture_output=True, text=True, timeout=timeout, check=False, **options
    )
    assert done.returncode == code, done.stderr
    return done


def peak_bytes(*args):
    """Through GNU time, since a child of this process would count the memory that it is forked with."""
    done = subprocess.run(
        ["/usr/bin/time", "-f", "%M", *command(*args, "-q")], capture_output=True, text=True, check=True
    )
    return 1024 * int(done.stderr.split()[-1])


def summary(*args, ranks=1):
    return json.loads(spca(*args, "--json", ranks=ranks).stdout)


def refusal(*args, ranks=1):
    """The one message of a run that must end with code 2."""
    done = spca(*args, ranks=ranks, code=2, timeout=30)
    messages = [line for line in done.stderr.splitlines() if line.startswith("spca: error")]
    assert len(messages) == 1, done.stderr
    assert not done.stdout
    return messages[0]


def save(path, matrix, names=None, **options):
    with h5py.File(path, "w") as file:
        file.create_dataset("X", data=matrix, **options)
        if names is not None:
            file["variable_names"] = np.array(names, dtype=h5py.string_dtype())
    return path


def load(path):
    with h5py.File(path) as file:
        return {**file.attrs, **{name: item[()] for name, item in file.items() if isinstance(item, h5py.Dataset)}}


def read_back(path, folder, options="", ranks=1):
    """What spca reads from a file: the dense matrix, the variables' names and the samples' names."""
    spca("convert", path, "-o", folder / "converted.h5", *options.split(), ranks=ranks)
    with h5py.File(folder / "converted.h5") as file:
        x = file["X"]
        if isinstance(x, h5py.Group):
            x = scipy.sparse.csc_matrix((x["data"], x["indices"], x["indptr"]), x.attrs["shape"]).toarray()
        names = [list(file[key].asstr()) if key in file else None for key in ("variable_names", "sample_names")]
        return x[()], *names


def fit_file(path, options, folder, ranks=1):
    done = spca("fit", path, "-o", folder / "result.h5", *options.split(), ranks=ranks)
    warnings = [line for line in done.stderr.splitlines() if line.startswith("spca: warning")]
    return {**load(folder / "result.h5"), "warnings": warnings, "stdout": done.stdout}


def fit(folder, matrix, options, ranks=1, names=None):
    return fit_file(save(folder / "data.h5", matrix, names), options, folder, ranks)


def correlated(samples, variables, seed=0):
    random = np.random.default_rng(seed)
    factors = random.normal(size=(samples, 4)) @ random.normal(size=(4, variables))
    return factors + random.normal(size=(samples, variables)) + random.normal(size=variables)


def assert_same_loadings(first, second, tolerance=1e-9):
    np.testing.assert_array_equal(first["loadings"] != 0, second["loadings"] != 0)
    np.testing.assert_allclose(first["loadings"], second["loadings"], rtol=0, atol=tolerance)


def real_data(name):
    path = Path(os.environ.get("SPCA_TEST_DATA", "/nonexistent")) / name
    if not path.exists():
        pytest.skip("SPCA_TEST_DATA does not name a folder with the public data sets")
    return path
