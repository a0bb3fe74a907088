"""Threads, signals, progress and ranks."""

import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from harness import correlated, load, save

import spca

ENDLESS = """
import numpy as np, spca, threading
x = np.random.default_rng(0).normal(size=(200, 3000))
try:
    spca.SparsePCA({}).fit(x)
except KeyboardInterrupt:
    for thread in threading.enumerate()[1:]:
        thread.join()
    print("stopped, then found", spca.SparsePCA().fit(x[:, :20]).cardinality_[0])
"""


@pytest.mark.parametrize("keywords", ["cardinality=60, certify=True, time_limit=1e6", "stability=100000"])
def test_long_work_shows_progress_and_ctrl_c_ends_it(keywords):
    words = [sys.executable, "-c", "import sys; sys.modules['ipykernel'] = sys" + ENDLESS.format(keywords)]
    restore = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.default_int_handler)}
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, **restore) as child:
        try:
            assert child.stderr.read(2) == b"\r["
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=60)[0] == b"stopped, then found 10\n"
        finally:
            child.kill()


def test_other_threads_run_during_a_fit():
    ticks = []
    is_done = threading.Event()

    def tick():
        while not is_done.wait(0.001):
            ticks.append(time.monotonic())

    threading.Thread(target=tick).start()
    try:
        spca.SparsePCA(cardinality=60, certify=True, time_limit=1).fit(
            np.random.default_rng(0).normal(size=(100, 1000))
        )
    finally:
        is_done.set()
    assert len(ticks) > 20


def test_fits_of_arrays_and_files_in_several_threads_agree(tmp_path, capfd):
    x = correlated(60, 400)
    inputs = [x, save(tmp_path / "x.h5", x)] * 4
    with ThreadPoolExecutor(4) as pool:
        models = list(pool.map(lambda given: spca.SparsePCA(3, n_jobs=-1, quiet=True).fit(given), inputs))
    for model in models:
        np.testing.assert_allclose(model.components_, spca.SparsePCA(3).fit(x).components_, atol=1e-9)
    assert capfd.readouterr().err == ""


FORKS = """
import os, signal, sys, threading, time, spca
long = spca.SparsePCA(cardinality=60, certify=True, time_limit=1e6, quiet=True)
threading.Thread(target=long.fit, args=sys.argv[1:], daemon=True).start()
time.sleep(0.5)
for _ in range(5):
    if (child := os.fork()) == 0:
        signal.alarm(20)
        os._exit(int(spca.SparsePCA(cardinality=7).fit(sys.argv[1]).cardinality_[0]))
    print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
os._exit(0)
"""


def test_a_child_fits_though_another_thread_had_the_files_when_it_was_forked(tmp_path):
    data = save(tmp_path / "x.h5", np.random.default_rng(0).normal(size=(100, 1000)))
    done = subprocess.run([sys.executable, "-c", FORKS, data], capture_output=True, text=True, timeout=200, check=True)
    assert done.stdout.split() == ["7"] * 5


def test_a_wall_time_stops_and_the_same_call_resumes(tmp_path, capsys):
    x = correlated(30, 200)
    model = spca.SparsePCA(3, checkpoint=tmp_path / "saved", wall_time=1e-6)
    with pytest.raises(spca.Stopped):
        model.fit(x)
    model.set_params(wall_time=None).fit(x)
    assert "resuming" in capsys.readouterr().err
    np.testing.assert_allclose(model.components_, spca.SparsePCA(3).fit(x).components_, atol=1e-9)


ON_RANKS = """
import sys, numpy as np, spca
from mpi4py import MPI
from sklearn.base import clone
comm, folder = MPI.COMM_WORLD.Dup(), sys.argv[1]
x = np.load(f"{folder}/x.npy")
first, end = eval(sys.argv[2])[comm.rank : comm.rank + 2]
own = x[:, first:end]
for bad in (own if comm.rank else "no array".split() + [1], own[: 10 + comm.rank]):
    try:
        spca.SparsePCA(comm=comm).fit(bad)
        sys.exit("one rank's error was not raised on all")
    except ValueError:
        pass
model = clone(spca.SparsePCA(3, cardinality=4, certify=True, comm=comm)).fit(own)
model.save(f"{folder}/ranks.h5")
np.testing.assert_array_equal(model.components_, spca.load(f"{folder}/ranks.h5").components_[:, first:end])
scores = model.transform(own)
parts = comm.gather(model.inverse_transform(scores))
if comm.rank == 0:
    np.savez(f"{folder}/got.npz", scores=scores, estimate=np.hstack(parts))
"""


@pytest.mark.skipif(not spca.has_mpi, reason="this build has no MPI")
@pytest.mark.parametrize("starts", [[0, 25, 60], [0, 7, 7, 60], [0, 0, 30, 59, 60]])
def test_ranks_with_their_own_columns_give_one_ranks_answer(tmp_path, starts):
    x = correlated(30, 60)
    np.save(tmp_path / "x.npy", x)
    words = ["mpirun", "-n", str(len(starts) - 1), sys.executable, "-c", ON_RANKS, tmp_path, str(starts)]
    done = subprocess.run(words, capture_output=True, text=True, timeout=120, check=False)
    assert done.returncode == 0, done.stderr
    truth = spca.SparsePCA(3, cardinality=4, certify=True).fit(x)
    result, got = load(tmp_path / "ranks.h5"), np.load(tmp_path / "got.npz")
    assert result["ranks"] == len(starts) - 1
    np.testing.assert_allclose(result["loadings"], truth.components_, atol=1e-9)
    np.testing.assert_allclose(result["upper_bound"], truth.upper_bound_, rtol=1e-6)
    np.testing.assert_allclose(got["scores"], truth.transform(x), atol=1e-9)
    np.testing.assert_allclose(got["estimate"], truth.inverse_transform(got["scores"]), atol=1e-9)
