"""Inputs that change, repeat or are many, faulty annotations, and the long steps that must stop when asked."""

import os
import resource
import shutil
import subprocess
import time

import numpy as np
import pytest
from cohorts import CHROMOSOMES, make_calls, write_bed
from harness import assert_same_loadings, command, correlated, fit, fit_file, load, refusal, save, spca

X = correlated(300, 8)
AGES = np.random.default_rng(0).integers(1, 99, 300)
SMALL_BLOCKS = {**os.environ, "SPCA_THRESHOLDS": "block_entries=8,held_bytes=16"}


def with_covariate(folder, cells):
    (folder / "a.csv").write_text("age;other\n" + "".join(f"{cell};x\n" for cell in cells))
    return f"-k 3 --covariates age --annotations {folder}/a.csv"


@pytest.mark.parametrize("cell", ["-", "unknown", ">89", "45 y", "1,250"])
def test_a_faulty_cell_among_numbers_is_named(tmp_path, cell):
    options = with_covariate(tmp_path, [*AGES[:17], cell, *AGES[18:]])
    message = refusal("fit", save(tmp_path / "x.h5", X), *options.split(), "-o", tmp_path / "r.h5", ranks=2)
    assert f"'{cell}' for sample 17" in message


def test_decimal_commas_are_numbers(tmp_path):
    truth = fit(tmp_path, X, with_covariate(tmp_path, AGES / 4))
    assert_same_loadings(
        fit(tmp_path, X, with_covariate(tmp_path, [f"{a / 4:g}".replace(".", ",") for a in AGES])), truth
    )


@pytest.mark.parametrize(
    "classes, words",
    [
        (["1", "2", "3", "control"], "'control' for sample 3, so it is taken as 4 classes"),
        (["Male", "male", "female"], "'Male' and 'male' are taken as two classes"),
        (["\u00c9t\u00e9", "\u00e9t\u00e9", "Hiver"], "are taken as two classes"),
        (["Z\u00fcrich", "Zu\u0308rich", "Bern"], "are taken as two classes"),
        (["T cell", "B cell", "NK"], None),
    ],
)
def test_doubtful_classes_get_one_warning(tmp_path, classes, words):
    warnings = fit(tmp_path, X, with_covariate(tmp_path, np.resize(classes, 300)))["warnings"]
    assert "by position" in warnings[0]
    assert [words in line for line in warnings[1:]] == [True] * bool(words)


@pytest.mark.parametrize("name, line", [("groups.txt", "#{0}\t{1}\n"), ("groups.gmt", "{1}\t\t#{0}\n")])
def test_groups_that_differ_in_unicode_form_get_a_warning(tmp_path, name, line):
    (tmp_path / name).write_text(line.format(0, "caf\u00e9") + line.format(1, "cafe\u0301"))
    assert "taken as two groups" in fit(tmp_path, X, f"-k 1 --groups {tmp_path / name}")["warnings"][0]


def test_a_checkpoint_is_refused_once_the_variants_have_changed(tmp_path):
    job = ["fit", write_bed(tmp_path), "-k", 5, "-m", 3, "--prune", 0.2, "-o", tmp_path / "r.h5"]
    job += ["--checkpoint", tmp_path / "saved"]
    spca(*job, "--wall-time", 1e-6, code=75)
    write_bed(tmp_path, chromosomes=1 + np.arange(140) // 10)
    assert "the list of variants differs" in refusal(*job, ranks=2)
    write_bed(tmp_path, chromosomes=CHROMOSOMES)
    assert "resuming" in spca(*job, ranks=3).stderr


def test_an_input_that_is_rewritten_between_passes_is_refused(tmp_path):
    x = np.random.default_rng(0).normal(size=(400, 200))
    np.save(tmp_path / "x.npy", x)
    options = "-k 40 --route tall --certify --time-limit 2 --checkpoint-interval 0 --checkpoint saved -o r.h5"
    with subprocess.Popen(command("fit", "x.npy", *options.split()), cwd=tmp_path, stderr=subprocess.PIPE) as run:
        while not (tmp_path / "saved").exists() and run.poll() is None:
            time.sleep(0.002)
        with open(tmp_path / "x.npy", "r+b") as file:
            np.save(file, x[::-1])
        assert b"x.npy has changed since it was opened" in run.communicate(timeout=60)[1]
    assert run.returncode == 2 and not (tmp_path / "r.h5").exists()


def test_genotypes_are_not_doubled_in_silence(tmp_path):
    bed = write_bed(tmp_path)
    assert "given twice" in refusal("fit", bed, bed, "-k", 3, "-o", tmp_path / "r.h5", ranks=2)
    assert "the same file" in refusal("info", bed, tmp_path / "x")
    for ending in ("bed", "bim", "fam"):
        shutil.copy(tmp_path / f"x.{ending}", tmp_path / f"y.{ending}")
    assert "both have the variant rs0" in spca("info", bed, tmp_path / "y.bed", ranks=3).stderr


def test_no_command_replaces_the_data_of_its_result(tmp_path):
    fit(tmp_path, X, with_covariate(tmp_path, AGES), names=list("abcdefgh"))
    data, table, result = (tmp_path / name for name in ("data.h5", "a.csv", "result.h5"))
    other = shutil.copy(data, tmp_path / "other.h5")
    (tmp_path / "sets.gmt").write_text("s\t\ta\tb\n")
    before = data.read_bytes(), table.read_bytes()
    for words in [
        ["export", result, "--scores"],
        ["export", result, "--loadings"],
        ["enrich", result, "--gene-sets", tmp_path / "sets.gmt", "-o"],
        ["transform", other, "--result", result, "-o"],
        ["certify", other, "--result", result, "-o"],
        ["report", result, "--data", other, "-o"],
    ]:
        for output in (data, table):
            assert "also an input" in refusal(*words, output), words
    assert (data.read_bytes(), table.read_bytes()) == before


def in_many_runs(job, ranks, **options):
    """Each run takes one step. Returns the checkpoints that they left."""
    saved = []
    for run in range(400):
        words = command(*job, "--wall-time", 1e-6, ranks=ranks[run % len(ranks)])
        done = subprocess.run(words, capture_output=True, text=True, check=False, **options)
        if done.returncode == 0:
            return saved
        assert done.returncode == 75, done.stderr
        saved.append(job[-1].read_bytes())
    raise AssertionError("the runs make no headway")


def test_pruning_stops_and_resumes_on_other_ranks(tmp_path):
    bed = write_bed(tmp_path, np.tile(make_calls(1600, 4000), 4), [1] * 16000)
    options = "-k 1 --prune 0.2,40000"
    job = ["fit", bed, *options.split(), "-o", tmp_path / "r.h5", "--checkpoint", tmp_path / "saved"]
    assert b"/pruning #0/links" in in_many_runs(job, [1, 2, 3])[0]
    whole = fit_file(bed, options, tmp_path)
    np.testing.assert_array_equal(load(tmp_path / "r.h5")["selected"], whole["selected"])


def test_the_last_pass_stops_and_resumes_on_other_ranks(tmp_path):
    data = save(tmp_path / "x.h5", correlated(60000, 4))
    job = ["fit", data, "-k", 1, "-o", tmp_path / "r.h5", "--checkpoint", tmp_path / "saved"]
    assert any(b"/scores #0" in saved for saved in in_many_runs(job, [1, 2], env=SMALL_BLOCKS))
    np.testing.assert_allclose(
        load(tmp_path / "r.h5")["scores"], fit_file(data, "-k 1", tmp_path)["scores"], atol=1e-11
    )


@pytest.mark.parametrize("kind, route", [("h5", "tall"), ("h5", "columns"), ("npy", "tall"), ("csv", "tall")])
def test_more_inputs_than_file_handles(tmp_path, kind, route):
    write = {"h5": save, "npy": np.save, "csv": lambda path, part: np.savetxt(path, part, delimiter=",")}[kind]
    paths = [tmp_path / f"{i}.{kind}" for i in range(150)]
    for path, part in zip(paths, np.split(X, 150)):
        write(path, part)
    limit = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (100, 100)), "env": SMALL_BLOCKS}
    spca("fit", *paths, "-k", 3, "--route", route, "-o", tmp_path / "r.h5", ranks=2, **limit)
    np.testing.assert_allclose(load(tmp_path / "r.h5")["scores"], fit(tmp_path, X, "-k 3")["scores"], atol=1e-9)
