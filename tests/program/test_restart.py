"""Checkpoints: stops, kills and refusals."""

import contextlib
import os
import shutil
import signal
import subprocess
import time

import numpy as np
import pytest
from harness import ROOT, assert_same_loadings, command, correlated, load, refusal, save, spca, spied_on

OPTIONS = ["-k", 6, "-m", 3]


@pytest.fixture
def job(tmp_path):
    data = save(tmp_path / "data.h5", correlated(30, 200))
    return ["fit", data, "-o", tmp_path / "result.h5", "--checkpoint", tmp_path / "saved"]


def uninterrupted(job, *options):
    spca(*job[:2], "-o", job[3].with_name("whole.h5"), *options)
    return load(job[3].with_name("whole.h5"))


def test_a_signal_to_one_rank_stops_all_and_other_ranks_resume(job):
    stopped = spca(*job, *OPTIONS, ranks=3, code=75, env=spied_on(SIGNAL_AFTER=150))
    assert stopped.stderr.count("the same command resumes") == 1
    assert not job[3].exists()
    assert job[5].stat().st_size < 20_000
    assert "resuming" in spca(*job, *OPTIONS, ranks=2).stderr
    assert_same_loadings(load(job[3]), uninterrupted(job, *OPTIONS))
    assert not job[5].exists()


def test_without_a_checkpoint_the_signal_is_ignored(job):
    spca(*job[:4], *OPTIONS, ranks=2, env=spied_on(SIGNAL_AFTER=100))
    assert job[3].exists()


def test_a_long_proof_stops_inside_its_wall_time_and_keeps_its_bound(tmp_path):
    data = save(tmp_path / "data.h5", np.random.default_rng(1).normal(size=(60, 400)))
    job = ["fit", data, "-k", 30, "--certify", "--time-limit", 3, "-o", tmp_path / "r.h5"]
    job += ["--checkpoint", tmp_path / "saved"]
    spca(*job, "--wall-time", 1, ranks=2, code=75)
    spca(*job)
    result = load(tmp_path / "r.h5")
    top = np.linalg.eigvalsh(np.cov(load(data)["X"].T))[-1]
    assert result["explained_variance"][0] <= result["upper_bound"][0] < top


@pytest.mark.parametrize("kind", ["covariance", "tall"])
def test_a_square_factor_resumes_on_other_ranks(tmp_path, kind):
    x = correlated(90, 20)
    data = save(tmp_path / "data.h5", np.corrcoef(x.T) if kind == "covariance" else x)
    job = ["fit", data, "-o", tmp_path / "r.h5", "--checkpoint", tmp_path / "saved"]
    options = ["--gamma", 0.1, "-m", 2, "--tolerance", 1e-12, "--covariance" if kind == "covariance" else "--scale"]
    for ranks in (3, 1, 2):
        spca(*job, *options, "--wall-time", 1e-6, ranks=ranks, code=75)
    spca(*job, *options)
    assert_same_loadings(load(job[3]), uninterrupted(job, *options))


def test_another_run_or_a_damaged_file_is_refused_and_kept(job, tmp_path):
    spca(*job, *OPTIONS, "--wall-time", 1e-6, code=75)
    saved = job[5].read_bytes()
    assert "--cardinality differs" in refusal(*job, "-k", 7, "-m", 3, ranks=2)
    assert "--scale differs" in refusal(*job, *OPTIONS, "--scale")
    assert "differs" in refusal("path", *job[1:], "--max-cardinality", 6)
    other = correlated(30, 200)
    other[17, 133] = np.nextafter(other[17, 133], 0)
    assert "the data differs" in refusal("fit", save(tmp_path / "other.h5", other), *job[2:], *OPTIONS)
    assert job[5].read_bytes() == saved
    for damaged, cause in [
        (saved[:-9], "damaged"),
        (saved[:-9] + bytes([saved[-9] ^ 1]) + saved[-8:], "damaged"),
        (saved.replace(b"checkpoint 2", b"checkpoint 3"), "later version"),
        (b"my notes\n", "not a checkpoint"),
    ]:
        job[5].write_bytes(damaged)
        assert cause in refusal(*job, *OPTIONS)
        assert job[5].read_bytes() == damaged


def test_bad_checkpoint_options_are_refused(job):
    assert "needs --checkpoint" in refusal(*job[:4], *OPTIONS, "--wall-time", 5)
    assert "also an input or the output" in refusal(*job[:5], job[3], *OPTIONS)
    assert "also an input or the output" in refusal(*job[:5], job[1], *OPTIONS)
    assert "cannot write" in refusal(*job[:5], job[5] / "saved", *OPTIONS)


@pytest.mark.parametrize("name, options", [("search", "--certify"), ("gpower", "--method gpower")])
def test_a_stored_version_1_checkpoint_resumes(tmp_path, name, options):
    x = (np.arange(12 * 40).reshape(12, 40) ** 3 % 101).astype(float)
    job = ["fit", save(tmp_path / "data.h5", x), "-o", tmp_path / "r.h5", "--checkpoint", tmp_path / "saved"]
    shutil.copy(ROOT / f"tests/stored/{name}-1.checkpoint", job[5])
    assert "resuming" in spca(*job, *OPTIONS, *options.split()).stderr
    assert_same_loadings(load(job[3]), uninterrupted(job, *OPTIONS, *options.split()))


def kill_all(process):
    """mpirun gives each rank a process group of its own, in its session."""
    for _ in range(2):
        for entry in filter(str.isdigit, os.listdir("/proc")):
            with contextlib.suppress(ProcessLookupError):
                if os.getsid(int(entry)) == process.pid:
                    os.kill(int(entry), signal.SIGKILL)
    process.wait()


def test_fifty_kills_at_random_moments_change_nothing(tmp_path):
    data = save(tmp_path / "data.h5", correlated(60, 1500))
    job = ["fit", data, "-o", tmp_path / "result.h5", "--checkpoint", tmp_path / "saved"]
    # A time limit that ran out would change the bounds.
    options = ["-k", 4, "-m", 12, "--certify", "--time-limit", 1e6]
    expected = uninterrupted(job, *options)
    random = np.random.default_rng(7)
    kills, runs, ranks = 0, 0, 1
    # The killed launchers' files go with the test's folder.
    env = {**os.environ, "TMPDIR": str(tmp_path), "OMPI_MCA_btl_vader_backing_directory": str(tmp_path)}

    def stamp():
        return job[5].stat().st_mtime_ns if job[5].exists() else None

    while kills < 50 or job[5].exists():
        ranks, before, runs = (ranks + random.integers(3)) % 4 + 1, stamp(), runs + 1
        words = command(*job, *options, "--checkpoint-interval", 0, "--quiet", ranks=ranks)
        process = subprocess.Popen(words, start_new_session=True, env=env)
        while stamp() == before and process.poll() is None:
            time.sleep(0.002)
        try:
            assert process.wait(random.uniform(0, 0.08) if kills < 50 else 120) == 0
            assert job[3].exists()
        except subprocess.TimeoutExpired:
            kill_all(process)
            kills += 1
        if job[3].exists():
            found = load(job[3])
            assert_same_loadings(found, expected)
            np.testing.assert_allclose(found["upper_bound"], expected["upper_bound"], rtol=1e-6)
            job[3].unlink()
        assert runs < 500
    assert expected["proven_optimal"].all()
