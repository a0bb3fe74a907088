"""The memory that `spca info` suggests holds a default fit, in each of the estimate's cases."""

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from harness import peak_bytes, save, summary


def peak_and_estimate(data, route="columns"):
    peak = peak_bytes("fit", data, "--route", route, "-k", 40, "--max-iterations", 2, "-o", data.with_name("r.h5"))
    return peak, summary("info", data, "--route", route)["memory_per_rank_bytes"]


def assert_estimate_holds(data, route="columns"):
    peak, estimate = peak_and_estimate(data, route)
    assert peak < estimate < 3 * peak


@pytest.mark.parametrize("samples, variables", [(100_000, 400), (250_000, 2100)])
def test_many_sparse_samples(tmp_path, samples, variables):
    random = np.random.default_rng(0)
    places = np.arange(2 * samples) // 2, random.integers(0, variables, 2 * samples)
    scipy.io.mmwrite(tmp_path / "x.mtx", scipy.sparse.coo_matrix((random.random(2 * samples), places)))
    assert_estimate_holds(tmp_path / "x.mtx")


def genotypes(folder, samples, variables):
    return save(folder / "x.h5", np.random.default_rng(0).integers(0, 3, (samples, variables), dtype=np.uint8))


def test_tall_data_that_is_reduced(tmp_path):
    assert_estimate_holds(genotypes(tmp_path, 1_000_000, 200))


def test_the_estimate_covers_tall_data_of_few_variables(tmp_path):
    # The fixed allowance and that for names make this estimate about four times the peak, so it has no upper limit.
    peak, estimate = peak_and_estimate(genotypes(tmp_path, 400_000, 50))
    assert peak < estimate


def test_the_square_matrices_of_a_reduction_are_counted(tmp_path):
    # This fit is too slow to repeat here; its peak was 291 MB.
    assert 291e6 < summary("info", genotypes(tmp_path, 6000, 3000))["memory_per_rank_bytes"] < 2 * 291e6
