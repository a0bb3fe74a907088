"""The recipe for genotypes, and every method on two bits a call, against the same numbers held densely."""

import numpy as np
import pytest
import scipy.spatial
from cohorts import CALLS, CHROMOSOMES, write_bed
from harness import METHODS, assert_same_loadings, fit, fit_file, load, real_data, refusal, save, spca, summary


def filled(calls):
    return np.where(np.isnan(calls), np.nanmean(calls, axis=0), calls)


def chosen_variants(calls, maf, most_missing, limit, window):
    frequencies = np.nanmean(calls, axis=0) / 2
    passing = np.flatnonzero(
        (np.minimum(frequencies, 1 - frequencies) >= maf) & (np.isnan(calls).mean(axis=0) <= most_missing)
    )
    squares = np.corrcoef(filled(calls)[:, passing].T) ** 2
    kept = []
    for j, chromosome in enumerate(CHROMOSOMES[passing]):
        if not any(j - i <= window and CHROMOSOMES[passing[i]] == chromosome and squares[i, j] > limit for i in kept):
            kept.append(j)
    return passing[kept]


@pytest.mark.parametrize("number, method", list(enumerate(METHODS)))
def test_every_method_gives_the_dense_result(tmp_path, number, method):
    options = f"-k 6 -m 2 --scale --method {method}" + (" --certify" if number % 4 == 0 else "")
    packed = fit_file(write_bed(tmp_path), options, tmp_path, ranks=1 + number % 4)
    dense = fit(tmp_path, filled(CALLS), options)
    assert_same_loadings(packed, dense, 1e-8)
    np.testing.assert_allclose(packed["scores"], dense["scores"], atol=1e-7)
    if "upper_bound" in dense:
        np.testing.assert_allclose(packed["upper_bound"], dense["upper_bound"], rtol=2e-6)


@pytest.mark.parametrize("ranks", [1, 2, 3, 4])
def test_filters_pruning_covariates_and_scaling_equal_numpys(tmp_path, ranks):
    recipe = "--maf 0.1 --max-missing 0.08 --prune 0.2,4 --covariates family --scale-by allele-frequency"
    result = fit_file(write_bed(tmp_path), f"{recipe} -k 5 -m 2", tmp_path, ranks=ranks)
    chosen = chosen_variants(CALLS, 0.1, 0.08, 0.2, 4)
    np.testing.assert_array_equal(np.flatnonzero(result["selected"]), chosen)
    spca("transform", tmp_path / "x.bed", "--result", tmp_path / "result.h5", "-o", tmp_path / "s.h5", ranks=5 - ranks)
    np.testing.assert_allclose(load(tmp_path / "s.h5")["scores"], result["scores"], atol=1e-10)
    proof = summary("certify", tmp_path / "x.bed", "--result", tmp_path / "result.h5")["components"][1]
    assert proof["explained_variance"] == pytest.approx(result["explained_variance"][1])

    values = filled(CALLS)[:, chosen]
    frequencies = values.mean(axis=0) / 2
    for family in (0, 1):
        values[family::2] -= values[family::2].mean(axis=0)
    plain = fit(tmp_path, values / np.sqrt(2 * frequencies * (1 - frequencies)), "-k 5 -m 2")
    assert_same_loadings({"loadings": result["loadings"][:, chosen]}, plain)
    np.testing.assert_allclose(result["scores"], plain["scores"], atol=1e-9)


def test_the_same_steps_work_on_any_matrix_by_either_route(tmp_path):
    options = "--maf 0.1 --max-missing 0.05 --top-variables 30 --scale-by allele-frequency -k 4"
    packed = fit_file(write_bed(tmp_path), options, tmp_path)
    for route in ("tall", "columns"):
        assert_same_loadings(fit(tmp_path, CALLS, f"{options} --missing mean --route {route}", ranks=2), packed)
        complete = fit(tmp_path, CALLS, f"--max-missing 0 -k 2 --route {route}")
        np.testing.assert_array_equal(complete["selected"], ~np.isnan(CALLS).any(axis=0))
        arguments = "fit", save(tmp_path / "y.h5", 3 * CALLS), "-k", 2, "--missing", "mean", "-o", tmp_path / "r.h5"
        assert "from 0 to 2" in refusal(*arguments, "--maf", 0.1, "--route", route, ranks=2)
        assert "from 0 to 2" in refusal(*arguments, "--scale-by", "allele-frequency", "--route", route, ranks=2)


def test_cross_validation_and_checkpoints_work_on_the_chosen_variants(tmp_path):
    options = "--maf 0.1 --prune 0.3 -k auto --max-cardinality 4 --folds 3"
    whole = fit_file(write_bed(tmp_path, chromosomes=[1] * 140), options, tmp_path)
    assert_same_loadings(whole, fit(tmp_path, CALLS, f"{options} --missing mean", ranks=2))
    arguments = "fit", tmp_path / "x.bed", *options.split(), "-o", tmp_path / "r.h5", "--checkpoint", tmp_path / "saved"
    for ranks in (3, 1, 2):
        spca(*arguments, "--wall-time", 1e-6, ranks=ranks, code=75)
    spca(*arguments, ranks=4)
    assert_same_loadings(load(tmp_path / "r.h5"), whole)


def test_linkage_is_named_and_what_cannot_be_done_is_refused(tmp_path):
    assert (
        "add --prune 0.2"
        in fit_file(write_bed(tmp_path, spacing=1000), "-k 4 --scale", tmp_path, ranks=3)["warnings"][-1]
    )
    assert "linkage" not in " ".join(fit_file(write_bed(tmp_path), "-k 4 --scale", tmp_path)["warnings"])
    arguments = "fit", write_bed(tmp_path, chromosomes=np.arange(140) // 50 % 2 + 1), "-k", 2, "-o", tmp_path / "r.h5"
    for options, cause in [
        ("--prune 0.2", "those of 1 are split"),
        ("--prune 2", "from 0 to 1"),
        ("--missing error", "are missing"),
        ("--counts", "no longer count an allele"),
        ("--maf 0.5 --max-missing 0", "no variable passes"),
    ]:
        assert cause in refusal(*arguments, *options.split(), ranks=2)


def test_hapmap_gives_plinks_eigenvalues(tmp_path):
    options = "--drop-variables chromosome=23,26 -k 14305 -m 3 --scale-by allele-frequency"
    result = fit_file(real_data("genotypes/hapmap3.bed"), options, tmp_path, ranks=2)
    np.testing.assert_allclose(result["explained_variance"] * 956 / 14305, [26.1934, 23.3799, 6.9374], atol=6e-5)


def test_the_manuals_markers_tell_the_regions_of_people_that_were_held_out(tmp_path):
    people = real_data("genotypes/hapmap3.bed")
    population = dict(line.split() for line in real_data("genotypes/hapmap3_populations.tsv").read_text().splitlines())
    region = {"TSI": "CEU", "CHD": "CHB", "JPT": "CHB", "LWK": "YRI", "MKK": "YRI", "ASW": "YRI"}
    options = "--drop-variables chromosome=23,26 --maf 0.01 --prune 0.2 --scale-by allele-frequency -m 4 -k 100"
    fit_file(people, f"{options} --drop-samples *0,*1,*2", tmp_path)
    spca("transform", people, "--result", tmp_path / "result.h5", "-o", tmp_path / "all.h5")
    scored = load(tmp_path / "all.h5")
    names = [name.decode() for name in scored["sample_names"]]
    truth = np.array([region.get(population[name], population[name]) for name in names])
    is_new = np.array([name[-1] in "012" for name in names])
    neighbours = scipy.spatial.KDTree(scored["scores"][~is_new]).query(scored["scores"][is_new], 15)[1]
    guesses = [max(sorted(set(near)), key=list(near).count) for near in truth[~is_new][neighbours]]
    assert np.mean(guesses == truth[is_new]) > 0.95
