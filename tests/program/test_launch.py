"""How spca starts under launchers, by the variables that they set. test_jobscripts.py has real SLURM."""

import os

import pytest
from harness import correlated, load, save, spca

ONE_TASK = {"SLURM_JOBID": "1", "SLURM_NODELIST": "localhost", "SLURM_STEP_ID": "0", "SLURM_STEP_NUM_TASKS": "1"}


@pytest.mark.parametrize("words", ["--help", "--version", "fit --help", "convert x.csv -h"])
def test_help_needs_no_mpi_and_is_printed_once(words):
    text = spca(*words.split(), env={**os.environ, "OMPI_MCA_pml": "absent"}).stdout
    assert "spca" in text
    assert spca(*words.split(), ranks=3).stdout == text


def fit_with(folder, variables, code):
    data = save(folder / "data.h5", correlated(10, 20))
    return spca("fit", data, "-k", 3, "-o", folder / "r.h5", env={**os.environ, **variables}, code=code)


def test_a_step_of_one_task_runs_alone(tmp_path):
    fit_with(tmp_path, ONE_TASK, code=0)
    assert load(tmp_path / "r.h5")["ranks"] == 1


@pytest.mark.parametrize(
    "variables",
    [
        {**ONE_TASK, "SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0"},
        # Another MPI's launcher, which Open MPI does not recognise.
        {"PMI_RANK": "0", "PMI_SIZE": "4"},
    ],
)
def test_separate_copies_are_refused(tmp_path, variables):
    message = fit_with(tmp_path, variables, code=2).stderr
    assert "4 copies" in message
    assert "srun --mpi=pmix" in message
    assert not (tmp_path / "r.h5").exists()
