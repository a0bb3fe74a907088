"""Collectives, bytes read and memory, as the ranks and the samples grow."""

import json
import subprocess

import h5py
import numpy as np
import pytest
import scipy.sparse
from cohorts import make_calls, write_bed
from harness import assert_same_loadings, correlated, load, save, spca, spied_on
from test_genotype_files import cohort, needs


def profiled(folder, *words, ranks=1):
    """The run's sums over its stages, with the stages, the result, and what MPI counted on rank 0."""
    words = ["fit", *words, "-o", folder / "r.h5", "--profile", "--json"]
    told = json.loads(spca(*words, ranks=ranks, env=spied_on(COUNTS=folder / "counts")).stdout)
    sums = {key: sum(row[key] for row in told["profile"]) for key in ("collectives", "bytes_read", "bytes_sent")}
    return {
        **sums,
        "stages": {row["stage"]: row for row in told["profile"]},
        "peak": told["peak_memory_bytes"],
        "result": load(folder / "r.h5"),
        "counts": json.loads((folder / "counts.0").read_text()) if ranks > 1 else {},
    }


def write_counts(path, cells, genes=60, in_cell=8, **storage):
    random = np.random.default_rng(0)
    places = np.arange(cells * in_cell) // in_cell, (genes * random.random(cells * in_cell) ** 2).astype(int)
    counts = scipy.sparse.csr_matrix((random.integers(1, 300, cells * in_cell), places), (cells, genes), "f4")
    with h5py.File(path, "w") as file:
        for name in ("data", "indices", "indptr"):
            file.create_dataset(f"X/{name}", data=getattr(counts, name), **storage)
        file["X"].attrs.update({"encoding-type": "csr_matrix", "shape": counts.shape})
        file["var/_index"] = [f"g{j}" for j in range(genes)]
        file["obs/_index"] = [f"{i:018}" for i in range(cells)]
    return path


def test_the_search_sends_each_lane_twice_and_makes_no_more_collectives_on_more_ranks(tmp_path):
    data = save(tmp_path / "x.h5", correlated(300, 40_000).astype("f4"))
    two, eight = (profiled(tmp_path, data, "-k", 20, "-m", 2, ranks=ranks) for ranks in (2, 8))
    assert_same_loadings(two["result"], eight["result"])
    assert eight["collectives"] <= 1.05 * two["collectives"]
    assert eight["bytes_read"] < 1.2 * data.stat().st_size
    # The starts' vectors are summed for their owners, and never on all the ranks.
    assert eight["counts"]["reduce_scatter"][1] >= 2 * 64 * 8 * 300


@pytest.mark.parametrize("storage", [{}, {"compression": "gzip"}, {"compression": "gzip", "shuffle": True}])
def test_a_stream_is_read_once_a_pass_and_inflated_once(tmp_path, storage):
    data = write_counts(tmp_path / "x.h5ad", 60_000, 200, 120, **storage)
    options = "--counts --top-variables 50 -k 5 -m 2".split()
    one, four = (profiled(tmp_path, data, *options, ranks=ranks) for ranks in (1, 4))
    assert_same_loadings(one["result"], four["result"])
    # Judging which genes are dense reads the first block again.
    assert four["bytes_read"] < (1.5 if storage else 3.6) * data.stat().st_size
    plain = profiled(tmp_path, write_counts(tmp_path / "plain.h5ad", 60_000, 200, 120), *options, "--threads", 3)
    np.testing.assert_allclose(four["result"]["scores"], plain["result"]["scores"], atol=1e-9)


def test_a_rank_holds_its_own_samples_alone_and_sends_no_scores(tmp_path):
    def run(cells, ranks):
        return profiled(tmp_path, write_counts(tmp_path / "x.h5ad", cells), "--counts", "-k", 5, "-m", 8, ranks=ranks)

    few, many = run(300_000, 2), run(1_200_000, 8)
    assert many["peak"] < 1.3 * few["peak"]
    assert many["collectives"] < 1.2 * few["collectives"]
    assert many["stages"]["scoring the samples"]["bytes_sent"] < 0.01 * many["result"]["scores"].nbytes
    assert many["result"]["sample_names"][[0, 654_321, -1]].tolist() == [b"%018d" % i for i in (0, 654_321, 1_199_999)]


@pytest.mark.parametrize("chunks", [(7, 3000), (400, 16)])
def test_each_chunk_of_a_dense_matrix_is_read_once(tmp_path, chunks):
    data = save(tmp_path / "x.h5", correlated(400, 3000), chunks=chunks, compression="gzip")
    one, five = (profiled(tmp_path, data, "-k", 5, ranks=ranks) for ranks in (1, 5))
    assert_same_loadings(one["result"], five["result"])
    assert five["bytes_read"] < 1.15 * data.stat().st_size


def test_genotypes_are_read_once_and_pruned_without_a_loop_over_the_ranks(tmp_path):
    bed = write_bed(tmp_path, make_calls(200, 40_000), 1 + np.arange(40_000) // 10_000, spacing=1000)
    words = bed, "-k", 5, "--prune", 0.2
    two, eight = (profiled(tmp_path, *words, ranks=ranks) for ranks in (2, 8))
    np.testing.assert_array_equal(two["result"]["selected"], eight["result"]["selected"])
    assert_same_loadings(two["result"], eight["result"])
    # The .bim is counted, and then read. Buffers add a little on each rank.
    assert eight["bytes_read"] < bed.stat().st_size + 2 * bed.with_suffix(".bim").stat().st_size + 8 * 300e3
    assert eight["collectives"] <= 1.05 * two["collectives"]
    assert eight["counts"].get("receive", [0])[0] <= 4 * 8
    assert (tmp_path / "r.h5").stat().st_size < 45 * 40_000


@needs("bgzip")
@pytest.mark.parametrize("packed", [False, True])
def test_ranks_seek_to_their_records_of_a_vcf(tmp_path, packed):
    vcf = cohort(500, 6000).vcf(tmp_path / "x.vcf")
    if packed:
        subprocess.run(["bgzip", vcf], check=True)
        vcf = tmp_path / "x.vcf.gz"
    one, six = (profiled(tmp_path, vcf, "-k", 5, ranks=ranks) for ranks in (1, 6))
    assert_same_loadings(one["result"], six["result"])
    assert six["bytes_read"] < one["bytes_read"] + 0.5 * vcf.stat().st_size + 6 * 150e3


@pytest.mark.parametrize("route", ["columns", "tall"])
def test_a_half_is_a_task_that_needs_few_collectives(tmp_path, route):
    words = save(tmp_path / "x.h5", correlated(400, 60)), "-k", 5, "--route", route, "--stability"
    few, many, alone = (profiled(tmp_path, *words, count, ranks=ranks) for count, ranks in ((8, 4), (32, 4), (32, 1)))
    assert many["collectives"] - few["collectives"] < 25 * (32 - 8)
    assert_same_loadings(many["result"], alone["result"])
    np.testing.assert_array_equal(many["result"]["stability"], alone["result"]["stability"])
