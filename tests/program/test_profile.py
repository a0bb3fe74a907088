"""--profile."""

import json

import pytest
from harness import correlated, save, spca, spied_on, summary


@pytest.mark.parametrize("ranks", [1, 3])
def test_the_profile_counts_what_the_run_did(tmp_path, ranks):
    x = correlated(300, 2000)
    data = save(tmp_path / "x.h5", x)
    words = ["fit", data, "-k", 5, "-m", 2, "--certify", "--time-limit", 0, "-o", tmp_path / "r.h5"]
    assert "profile" not in summary(*words, ranks=ranks)
    done = spca(*words, "--profile", "--json", ranks=ranks, env=spied_on(COUNTS=tmp_path / "counts"))
    rows = {row["stage"]: row for row in json.loads(done.stdout)["profile"]}
    assert {"reading", "recipe", "search: climb", "proofs", "writing"} <= set(rows)
    assert x.nbytes <= rows["reading"]["bytes_read"] < 1.3 * x.nbytes
    assert rows["search: climb"]["passes"] > 0 and rows["reading"]["seconds"] > 0
    collectives = sum(row["collectives"] for row in rows.values())
    if ranks == 1:
        assert collectives == 0
    else:
        counted = json.loads((tmp_path / "counts.0").read_text())
        assert 0.9 < collectives / sum(calls for kind, (calls, _) in counted.items() if kind != "receive") <= 1


def test_every_command_that_takes_it_prints_it_on_several_ranks(tmp_path):
    data = save(tmp_path / "x.h5", correlated(30, 8))
    result = tmp_path / "r.h5"
    for words in (
        ["fit", data, "-k", 2, "-o", result],
        ["path", data, "--max-cardinality", 3, "-o", tmp_path / "p.h5"],
        ["certify", data, "--result", result],
        ["transform", data, "--result", result, "-o", tmp_path / "s.h5"],
        ["info", data],
        ["convert", data, "-o", tmp_path / "c.h5"],
        ["report", result, "-o", tmp_path / "r.html"],
        ["export", result, "--loadings", tmp_path / "l.csv"],
        ["subset", data, "--response", "#0", "-k", 2],
        ["rip", data, "-k", 2],
        ["generate", "gaussian", "--samples", 5, "--variables", 4, "-o", tmp_path / "g.h5"],
    ):
        if "--profile" in spca(words[0], "--help").stdout:
            assert "peak memory of a rank" in spca(*words, "--profile", ranks=2, timeout=30).stdout, words[0]
