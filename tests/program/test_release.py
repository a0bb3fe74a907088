"""What the two releases of version 0.1 accepted and wrote, which tests/stored/ holds, still works."""

import re
import shutil

import numpy as np
import pytest
from harness import ROOT, assert_same_loadings, load, refusal, spca, summary

STORED = ROOT / "tests/stored"
DATA = STORED / "data-1.h5"
OPTIONS = {path.name: [line.split() for line in path.read_text().splitlines()] for path in STORED.glob("options-*.txt")}

# Between them they set every option that a checkpoint records, and stop inside every method's loop.
CHECKPOINTS = {
    "em": "fit -k 6 -m 2 --method em --starts 3 --tolerance 1e-9 --max-iterations 500 --seed 4 --deflation schur",
    "sc": "fit -k 6,5 --method sc --step 1 --scale --no-center --missing mean",
    "sc-target": "fit --variance-target 0.8 --method sc",
    "grqi": "fit -k 6 --method grqi --power-steps 50 --eigensolver lapack",
    "rsvd": "fit --gamma 0.2 --penalty l1 --method rsvd --refit",
    "elastic-net": "fit -k 6 -m 2 --method elastic-net --ridge inf",
    "gpower-block": "fit -k 6 -m 2 --method gpower-block --weights 1,1",
    "folds": "fit -k auto --folds 3 --max-cardinality 5",
    "joint": "fit -k 6 -m 2 --nonnegative --min-angle 90 --joint",
    "path": "path --max-cardinality 4 --method greedy --candidates 2 --certify --bound tree --time-limit 1e6",
}

# These are from the second release. Each was stopped early and late, and answers-1.h5 has that release's loadings.
CELLS = "cells-1.h5 -k 4 -m 3"
LATER_CHECKPOINTS = {
    "tall": f"{CELLS} --route tall --counts --normalize median --top-variables 24 --missing mean --covariates batch",
    "weights": f"{CELLS} --route tall --sample-weights weight --scale",
    "genotypes": "cohort-1.bed -k 5 -m 3 --maf 0.1 --max-missing 0.08 --prune 0.2,20 --scale-by allele-frequency",
    "groups": "cells-1.h5 -k 2 -m 2 --groups groups-1.txt --certify --time-limit 1e6",
    "require": f"{CELLS} --require g3 --certify --bound row-split --time-limit 1e6",
    "shared": f"{CELLS} --shared-support --certify --time-limit 1e6",
    "orthogonal": f"{CELLS} --orthogonal --starts 4",
    "robust": f"{CELLS} --robust",
    "stability": f"{CELLS} --stability 40",
    "count": "cells-1.h5 -k 4 -m auto",
    "unlimited": "cells-1.h5 -m 3 --nonnegative --certify --time-limit 1e6",
}
RECIPE = "--counts --top-variables 24 --covariates batch --sample-weights weight --scale --certify"


@pytest.mark.parametrize("release, command", sorted({(name, row[0]) for name in OPTIONS for row in OPTIONS[name]}))
def test_every_option_is_still_accepted(release, command):
    offered = spca(command, "--help", "--verbose").stdout
    words = []
    for _, flag, letter, value in (
        row for row in OPTIONS[release] if row[0] == command and row[1] not in ("--help", "--config")
    ):
        assert letter == "." or f"{letter} [ {flag} ]" in offered
        if re.fullmatch(r"[a-z0-9-]+(\|[a-z0-9-]+)+", value):
            assert set(value.split("|")) <= set(re.search(rf"\n  {flag} (\S+)", offered)[1].split("|"))
            words += [flag, value.split("|")[0]]
        else:
            named = {"--method": "elastic-net", "--bound": "rank-one", "--separator": "bar"}
            words += [flag] if value == "." else [flag, named.get(flag, "1")]
    # The options are read before the arguments are counted.
    assert "too few arguments" in refusal(command, *words)


@pytest.mark.parametrize("name", CHECKPOINTS)
def test_a_stored_checkpoint_resumes(tmp_path, name):
    command, *options = CHECKPOINTS[name].split()
    saved = shutil.copy(STORED / f"{name}-1.checkpoint", tmp_path / "saved")
    assert "resuming" in spca(command, DATA, *options, "-o", tmp_path / "a.h5", "--checkpoint", saved).stderr
    spca(command, DATA, *options, "-o", tmp_path / "b.h5")
    assert_same_loadings(load(tmp_path / "a.h5"), load(tmp_path / "b.h5"))
    np.testing.assert_array_equal(load(tmp_path / "a.h5")["iterations"], load(tmp_path / "b.h5")["iterations"])


@pytest.mark.parametrize("moment", ["early", "late"])
@pytest.mark.parametrize("name", LATER_CHECKPOINTS)
def test_a_checkpoint_of_the_second_release_ends_as_it_would_have(tmp_path, name, moment):
    words = ["fit", *LATER_CHECKPOINTS[name].split(), "-o", tmp_path / "r.h5"]
    saved = shutil.copy(STORED / f"{name}-{moment}-1.checkpoint", tmp_path / "saved")
    # Its first save has the present format.
    spca(*words, "--checkpoint", saved, "--wall-time", 1e-6, ranks=2, code=75, cwd=STORED)
    said = spca(*words, "--checkpoint", saved, cwd=STORED).stderr
    assert "resuming" in said
    resumed, answers = load(tmp_path / "r.h5"), load(STORED / "answers-1.h5")
    assert_same_loadings(resumed, {"loadings": answers[name]}, 1e-7)
    if name == "stability":
        # That release called a component of noise stable. Its shares count only the halves that confirm it.
        (noise,) = re.findall(r"component (\d) is unstable, and may be noise", said)
        confirmed = np.where(np.arange(1, len(answers["shares"]) + 1) == int(noise), 15 / 40, 1)
        np.testing.assert_allclose(resumed["stability"], answers["shares"] * confirmed[:, None], rtol=1e-14)
    if "--certify" in words:
        spca(*words, cwd=STORED)
        np.testing.assert_allclose(resumed["upper_bound"], load(tmp_path / "r.h5")["upper_bound"], rtol=1e-4)


def assert_has_all_of(stored, path):
    now = load(path)
    for name, value in load(stored).items():
        if isinstance(value, np.ndarray) and value.dtype.kind == "f":
            np.testing.assert_allclose(now[name], value, rtol=1e-8, atol=1e-9, err_msg=name)
        elif name == "iterations":
            assert now[name].shape == value.shape
        elif isinstance(value, np.ndarray) or name in ("format", "format_version"):
            np.testing.assert_array_equal(now[name], value, err_msg=name)


@pytest.mark.parametrize(
    "name, words",
    [
        ("data", "convert"),
        ("result", "fit -k 4 -m 2 --scale --certify"),
        ("path", "path --max-cardinality 3 --certify"),
        ("scores", f"transform --reconstruct --result={STORED.name}/result-1.h5"),
    ],
)
def test_the_stored_files_are_read_and_made_again(tmp_path, name, words):
    command, *options = words.split()
    spca(command, DATA, *options, "-o", tmp_path / "out.h5", ranks=2, cwd=STORED.parent)
    assert_has_all_of(STORED / f"{name}-1.h5", tmp_path / "out.h5")


@pytest.mark.parametrize(
    "name, words",
    [
        ("result", f"fit {CELLS} {RECIPE} --stability 4"),
        ("path", f"path cells-1.h5 --max-cardinality 3 {RECIPE}"),
        ("genotypes", f"fit {LATER_CHECKPOINTS['genotypes']}"),
        ("required", f"fit {LATER_CHECKPOINTS['groups']} --require g3 --log1p"),
    ],
)
def test_the_files_of_format_2_are_made_again(tmp_path, name, words):
    spca(*words.split(), "-o", tmp_path / "out.h5", ranks=2, cwd=STORED)
    assert load(STORED / f"{name}-2.h5")["format_version"] == 2
    assert_has_all_of(STORED / f"{name}-2.h5", tmp_path / "out.h5")


@pytest.mark.parametrize(
    "name, data", [("result", "cells-1.h5"), ("genotypes", "cohort-1.bed"), ("required", "cells-1.h5")]
)
def test_a_result_of_format_2_serves_every_command(tmp_path, name, data):
    result, data = STORED / f"{name}-2.h5", STORED / data
    spca("transform", data, "--result", result, "-o", tmp_path / "scores.h5", ranks=2)
    np.testing.assert_allclose(load(tmp_path / "scores.h5")["scores"], load(result)["scores"], atol=1e-9)
    judged = summary("certify", data, "--result", result, "--time-limit", 0)["components"]
    np.testing.assert_allclose([c["explained_variance"] for c in judged], load(result)["explained_variance"])
    spca("export", result, "--loadings", tmp_path / "loadings.csv", "--scores", tmp_path / "scores.csv")
    spca("report", result, "--data", data, "-o", tmp_path / "page.html")
    assert ("given the required variables" in (tmp_path / "page.html").read_text()) == (name == "required")


def test_a_stored_result_serves_every_command(tmp_path):
    result = STORED / "result-1.h5"
    assert all(c["proven_optimal"] for c in summary("certify", DATA, "--result", result)["components"])
    spca("export", result, "--loadings", tmp_path / "loadings.csv", "--scores", tmp_path / "scores.csv")
    scores = np.loadtxt(tmp_path / "scores.csv", delimiter=",", skiprows=1, usecols=(1, 2))
    np.testing.assert_allclose(scores, load(result)["scores"])
    page = summary("report", result, STORED / "path-1.h5", "--data", DATA, "-o", tmp_path / "page.html")
    assert len(page["dense_variance_ratio"]) == 2
    assert summary("info", STORED / "scores-1.h5", "--dataset", "reconstruction")["variables"] == 40
