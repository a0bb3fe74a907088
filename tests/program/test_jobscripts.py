"""Every job script under real SLURM, with spaces in every path."""

import os
import shlex
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from harness import ROOT, SPCA, assert_same_loadings, correlated, fit_file, load, save
from slurm_cluster import Cluster, Unavailable, wait_for


@pytest.fixture(scope="module")
def cluster():
    slurm = Cluster()
    try:
        slurm.start()
    except Unavailable as reason:
        slurm.stop()
        pytest.skip(str(reason))
    yield slurm
    slurm.stop()


class Site:
    def __init__(self, cluster, folder, launcher):
        self.cluster, self.folder = cluster, folder
        self.scripts = Path(shutil.copytree(ROOT / "jobscripts", folder / "job scripts"))
        # SLURM's linuxproc tracker cannot signal a process with a space in its own name.
        (folder / "spca").symlink_to(SPCA)
        self.env = {"SPCA": str(folder / "spca"), "SPCA_LAUNCHER": launcher}
        self.data = save(folder / "my data.h5", correlated(40, 300))

    def run(self, *words):
        return self.cluster.run(*words, cwd=self.folder, **self.env)

    def submit(self, options, script, *arguments):
        return self.run("sbatch", "--parsable", *options.split(), self.scripts / script, *arguments)

    def log(self):
        return "".join(path.read_text() for path in self.folder.glob("slurm-*.out"))

    def finish(self, job, state="COMPLETED"):
        wait_for(lambda: self.cluster.states(job) <= {"COMPLETED", "FAILED", "CANCELLED"}, 200, "end of the job")
        assert self.cluster.states(job) == {state}, self.log()


@pytest.fixture(params=["mpirun", "srun"])
def site(cluster, tmp_path, request):
    return Site(cluster, tmp_path / "a folder", request.param)


def test_a_fit_is_signalled_requeued_and_resumed(site):
    # This proof lasts for most of its time limit.
    data = save(site.folder / "my noise.h5", np.random.default_rng(1).normal(size=(60, 400)))
    options = "--method greedy -k 30 --certify --time-limit 6"
    job = site.submit("-n 2", "fit.sbatch", data, "-o", "my result.h5", *options.split(), "--checkpoint-interval=0")
    checkpoint = site.folder / f"spca-{job}.checkpoint"
    wait_for(checkpoint.exists, 60, "checkpoint")
    site.run("scancel", "--batch", "--signal=USR1", job)
    site.finish(job)
    assert "Restarts=1" in site.run("scontrol", "show", "job", job)
    assert "resuming from" in site.log()
    assert not checkpoint.exists()
    assert_same_loadings(load(site.folder / "my result.h5"), fit_file(data, "--method greedy -k 30", site.folder))


def test_bad_input_fails_the_job_and_is_not_requeued(site):
    site.finish(site.submit("-n 2", "fit.sbatch", site.data, "-o", "r.h5", "-k", 999), "FAILED")
    assert site.log().count("spca: error") == 1


def test_the_array_fits_each_cardinality(site):
    site.finish(site.submit("-n 2 --array=3,8", "array.sbatch", site.data, "my fit", "-m", 2))
    for k in (3, 8):
        assert_same_loadings(load(site.folder / f"my fit-k{k}.h5"), fit_file(site.data, f"-k {k} -m 2", site.folder))


def test_an_array_task_requeues_itself_alone(cluster, tmp_path):
    site = Site(cluster, tmp_path / "a folder", "mpirun")
    site.env["SPCA_MAX_REQUEUES"] = "1"
    # The last task has the array's own number. It stops early twice, and its sibling is refused.
    job = site.submit("--array=0,3", "array.sbatch", site.data, "my fit", "--wall-time", 1e-6)
    site.finish(job, "FAILED")
    assert site.log().count("stopped early") == 2
    assert site.log().count("spca: error") == 1


def test_the_pipeline_certifies_the_planted_components(site):
    site.env.update(VARIABLES="500", K="5")
    site.finish(site.run(site.scripts / "pipeline.sh", "my run", "--ntasks=2"))
    result = load(site.folder / "my run/certified.h5")
    assert result["proven_optimal"].all()
    planted = load(site.folder / "my run/data.h5")["true_loadings"]
    np.testing.assert_array_equal(result["loadings"].any(axis=0), planted.any(axis=0))


def test_the_scaling_study_times_each_rank_count(site):
    site.finish(site.submit("-n 3", "scaling.sbatch", "my times.csv", site.data, "-k", 5))
    table = np.loadtxt(site.folder / "my times.csv", delimiter=",", skiprows=1)
    assert list(table[:, 0]) == [1, 2, 3]
    assert (table[:, 1:] > 0).all()


@pytest.fixture
def plain_site(cluster, tmp_path):
    return Site(cluster, tmp_path / "a folder", "srun")


def stand_in(site, name, script):
    """Puts a script ahead of the program `name` on the jobs' PATH. In it, $real is the program."""
    path = site.folder / "stand-ins" / name
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"#!/bin/bash\nreal={shutil.which(name)}\n{script}\n")
    path.chmod(0o755)
    site.env["PATH"] = f"{path.parent}:{site.cluster.env['PATH']}"


@pytest.mark.parametrize("script", sorted(path.name for path in (ROOT / "jobscripts").glob("*.sbatch")))
def test_a_script_finds_its_neighbours_in_a_large_array(script, tmp_path):
    """SLURM describes every task of an array to the one that has the array's own number."""
    (tmp_path / "common.sh").write_text("echo found; exit\n")
    (tmp_path / "scontrol").write_text(f"#!/bin/sh\nyes '   Command={tmp_path}/{script} x' | head -n 20000\n")
    (tmp_path / "scontrol").chmod(0o755)
    env = {"PATH": f"{tmp_path}:{os.environ['PATH']}", "SLURM_JOB_ID": "1"}
    assert subprocess.check_output(["bash", ROOT / "jobscripts" / script], env=env, text=True) == "found\n"


def test_a_stop_is_requeued_although_srun_reports_a_killed_rank(plain_site):
    stand_in(plain_site, "srun", '"$real" "$@" || exit 137')
    plain_site.env["SPCA_MAX_REQUEUES"] = "1"
    job = plain_site.submit("-n 2", "fit.sbatch", plain_site.data, "-o", "r.h5", "-k", 3, "--wall-time", 1e-6)
    plain_site.finish(job, "FAILED")
    assert plain_site.log().count("stopped early") == 2
    assert "ExitCode=75:0" in plain_site.run("scontrol", "show", "job", job)


def test_a_script_does_not_exit_before_its_requeue_takes_effect(plain_site):
    stand_in(plain_site, "scontrol", '[[ $1 == requeue ]] || exec "$real" "$@"\n(sleep 2; "$real" "$@") &')
    job = plain_site.submit("-n 1", "fit.sbatch", plain_site.data, "-o", "r.h5", "-k", 3, "--wall-time", 1e-6)
    wait_for(lambda: "Requeueing" in plain_site.log(), 60, "requeue")
    state = wait_for(lambda: plain_site.cluster.states(job) - {"RUNNING", "COMPLETING"}, 30, "end of the run")
    plain_site.run("scancel", job)
    assert state == {"PENDING"}


def typed_in(site, shell, line):
    """Types a line into an interactive shell on a terminal, and returns the ranks that wrote r.h5."""
    line = line.format(f"{site.env['SPCA']!r} fit 'my data.h5' -k 3 -o r.h5")
    # Only the first task has a keyboard. The closing exit keeps the shell from replacing itself with the command.
    line = shlex.quote(f"[[ -t 0 ]] || exit 0; {line}; exit")
    shown = site.run("script", "-qec", f"{shell} bash --norc -ic {line}", "/dev/null")
    assert "error" not in shown
    return load(site.folder / "r.h5")["ranks"]


@pytest.mark.parametrize(
    "shell, line, ranks",
    [
        ("srun -n 1 --pty", "{}", 1),
        ("srun -n 2 --pty", "{}", 1),
        ("srun -n 2 --mpi=pmix --pty", "{0} && {0}", 1),
        ("srun -n 2 --pty", "mpirun -n 1 {}", 1),
        ("srun -n 2 --pty", "srun --overlap --mpi=pmix -n 2 timeout 50 {}", 2),
        ("salloc -n 2 srun --interactive --preserve-env --pty", "{}", 1),
    ],
)
def test_spca_runs_in_an_interactive_shell(plain_site, shell, line, ranks):
    assert typed_in(plain_site, shell, line) == ranks


@pytest.mark.parametrize("launcher", ["", "mpirun -n 1"])
@pytest.mark.parametrize("inherited", [{}, {"SLURM_STEP_ID": "0", "SLURM_STEP_NUM_TASKS": "2"}])
def test_one_process_runs_in_a_batch_job_of_many_tasks(plain_site, launcher, inherited):
    plain_site.env.update(inherited)
    line = f"{launcher} ./spca fit 'my data.h5' -k 3 -o r.h5"
    plain_site.finish(plain_site.run("sbatch", "--parsable", "-n", 2, "--wrap", line))
    assert load(plain_site.folder / "r.h5")["ranks"] == 1


def test_srun_without_a_process_manager_is_refused_once(plain_site):
    plain_site.env["SPCA_SRUN_MPI"] = "none"
    plain_site.finish(plain_site.submit("-n 3", "fit.sbatch", plain_site.data, "-o", "r.h5", "-k", 3), "FAILED")
    assert plain_site.log().count("spca: error") == 1
    assert "srun --mpi=pmix" in plain_site.log()
    assert not (plain_site.folder / "r.h5").exists()
