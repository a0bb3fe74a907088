"""What travels between the ranks, and many ranks."""

import json
import os
import subprocess

import numpy as np
import pytest
from harness import SPCA, assert_same_loadings, correlated, fit, load, needs_namespaces, save, spca, spied_on, summary

SAMPLES = 40


def traffic(folder, variables, ranks, *options):
    """For each kind of message, the calls and the bytes on rank 0."""
    data = save(folder / "data.h5", np.random.default_rng(1).normal(size=(SAMPLES, variables)))
    spca("fit", data, "-o", folder / "r.h5", *options, ranks=ranks, env=spied_on(COUNTS=folder / "counts"))
    return {kind: np.array(pair) for kind, pair in json.loads((folder / "counts.0").read_text()).items()}


def per_iteration(folder, variables, ranks, *options):
    runs = [traffic(folder, variables, ranks, *options, "--tolerance", 0, "--max-iterations", n) for n in (2, 4)]
    assert load(folder / "r.h5")["iterations"][0] == 4
    extra = {kind: (runs[1][kind] - runs[0][kind]) / 2 for kind in runs[1]}
    # Rank 0 receives the loadings at the end, and their number differs.
    return {kind: list(pair) for kind, pair in extra.items() if pair[0] != 0}


@pytest.mark.parametrize("ranks, variables", [(2, 2000), (3, 20000), (4, 2000)])
def test_gpower_makes_one_allreduce_and_one_broadcast(tmp_path, ranks, variables):
    expected = {"allreduce": [1, 8 * (SAMPLES + 2)], "broadcast": [1, 8 * (SAMPLES + 1)]}
    assert per_iteration(tmp_path, variables, ranks, "--gamma", 0.02) == expected


def test_a_checkpoint_adds_eight_bytes_and_no_message(tmp_path):
    found = per_iteration(tmp_path, 2000, 3, "--gamma", 0.02, "--checkpoint", tmp_path / "saved")
    assert found == {"allreduce": [1, 8 * (SAMPLES + 3)], "broadcast": [1, 8 * (SAMPLES + 1)]}


def test_rsvd_gathers_nothing_and_grows_with_neither_ranks_nor_variables(tmp_path):
    k = 100
    expected = {"allreduce": [3, 8 * (k + 1 + SAMPLES)], "scan": [1, 8]}
    for ranks, variables in [(2, 2000), (4, 2000), (4, 20000)]:
        assert per_iteration(tmp_path, variables, ranks, "--method", "rsvd", "-k", k) == expected


@pytest.mark.parametrize("ranks, variables", [(2, 2000), (3, 20000)])
def test_a_step_of_the_search_gathers_nothing_and_grows_with_neither_ranks_nor_variables(tmp_path, ranks, variables):
    # At this k the search makes no exchanges, so every iteration is a top-k power step.
    k = 600
    expected = {"allreduce": [4, 8 * (k + 3 + SAMPLES)], "broadcast": [1, 8 * (SAMPLES + 1)], "scan": [1, 8]}
    assert per_iteration(tmp_path, variables, ranks, "--starts", 1, "-k", k) == expected


def test_the_search_sends_no_more_for_more_variables(tmp_path):
    narrow, wide = (traffic(tmp_path, n, 3, "-k", 40, "--max-iterations", 3) for n in (20_000, 200_000))
    for kind in ("allreduce", "broadcast", "gather"):
        assert wide[kind][1] < 1.5 * narrow[kind][1]


def test_64_ranks_give_the_result_of_one(tmp_path):
    x = correlated(25, 150)
    options = "-k 4 -m 2 --certify --time-limit 600"
    many, one = fit(tmp_path, x, options, ranks=64), fit(tmp_path, x, options)
    assert many["ranks"] == 64
    assert_same_loadings(many, one)
    np.testing.assert_allclose(many["upper_bound"], one["upper_bound"], rtol=1e-6)


@needs_namespaces
def test_ranks_in_four_network_namespaces_over_tcp(tmp_path):
    """All the namespaces are new, and joined only to each other, by a bridge. mpirun's remote shell is nsenter."""
    x = correlated(300, 900)
    options = "-k 4 -m 2 --certify --stability 6"
    expected = fit(tmp_path, x, options)
    agent = tmp_path / "agent"
    agent.write_text('#!/bin/sh\nfar=$(cat "$0.$1")\nshift\nexec nsenter --target "$far" --net --uts sh -c "$*"\n')
    agent.chmod(0o755)
    script = """
        set -e
        trap 'kill $(jobs -p)' EXIT
        set_up() { echo "hostname $1; ip link set lo up; ip address add 192.0.2.$2/24 dev $1; ip link set $1 up"; }
        ip link add near type bridge
        sh -ec "$(set_up near 1)"
        for host in 2 3 4; do
            unshare --net --uts sleep 120 & echo $! > "$1.192.0.2.$host"
            while [ "$(readlink /proc/$!/ns/net)" = "$(readlink /proc/$$/ns/net)" ]; do sleep 0.05; done
            ip link add port$host type veth peer name far$host netns $!
            ip link set port$host master near up
            nsenter --target $! --net --uts sh -ec "$(set_up far$host $host)"
        done
        mpirun --host 192.0.2.1,192.0.2.2,192.0.2.3,192.0.2.4 -n 4 --mca plm_rsh_agent "$1" \\
            --mca plm_rsh_no_tree_spawn 1 --mca btl self,tcp "${@:2}" >&2
        grep port /proc/net/dev"""
    env = {**os.environ, "OMPI_MCA_oob_tcp_if_include": "192.0.2.0/24", "OMPI_MCA_btl_tcp_if_include": "192.0.2.0/24"}
    job = [SPCA, "fit", tmp_path / "data.h5", *options.split(), "-o", tmp_path / "tcp.h5"]
    words = ["unshare", "--net", "--uts", "bash", "-c", script, "-", agent, *job]
    done = subprocess.run(words, env=env, capture_output=True, text=True, timeout=100, check=False)
    assert done.returncode == 0, done.stderr
    assert [int(line.split()[1]) > 100_000 for line in done.stdout.splitlines()] == [True] * 3
    assert_same_loadings(load(tmp_path / "tcp.h5"), expected)


def test_info_suggests_memory_that_holds_the_matrix(tmp_path):
    info = summary("info", save(tmp_path / "data.h5", correlated(100, 3000)))
    assert (info["suggested_nodes"], info["suggested_ranks"]) == (1, 1)
    assert info["matrix_bytes"] < info["memory_per_rank_bytes"] < 1.25 * info["matrix_bytes"] + 151e6
