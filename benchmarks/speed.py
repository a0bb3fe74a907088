"""Times spca against its baselines and against other tools. Each function makes one table of docs/benchmarks.md."""

import subprocess
import sys
from functools import partial
from typing import Any

import h5py
import numpy as np
import scipy.sparse
from atlas import cells
from cohort import genotypes
from common import (
    BIN,
    ROOT,
    RSCRIPT,
    Finished,
    Places,
    best_seconds,
    data_file,
    dataset,
    generated,
    measure,
    spca,
    table,
    update_page,
)
from held_out import ancestry, held_out_components, held_out_panels, signal_times
from in_memory import python, r
from proofs import gaps, gaps_on_ranks, group_gaps
from reading import csv
from scaling import clock_check, strong_scaling, task_scaling, weak_scaling
from structure import orthogonal, stability, totals

WIDE = "500x200000"
PEER_SECONDS = 100


def case(*arguments: object, ranks: int = 1) -> dict[str, Any]:
    return measure(BIN / "spca_benchmark", *arguments, ranks=ranks).report


def against_baseline(label: str, figures: dict[str, Any]) -> list[object]:
    ours, theirs = figures["seconds"], figures["baseline_seconds"]
    return [label, f"{ours:.3g}", f"{theirs:.3g}", f"{theirs / ours:.2f}"]


def wide(_: Places) -> str:
    main = case("gpower", WIDE, "tolerance=1e-8")
    block = case("gpower", WIDE, "m=5", "iterations=40")
    for figures in (main, block):
        assert figures["iterations"] == figures["baseline_iterations"]
        assert np.isclose(figures["objective"], figures["baseline_objective"], rtol=1e-9)

    def variant(*settings: str, ranks: int = 1) -> dict[str, Any]:
        return {**main, **case("gpower", WIDE, "tolerance=1e-8", "baseline=0", *settings, ranks=ranks)}

    two_ranks = variant(ranks=2)
    rows = [
        against_baseline(f"GPower l0, {main['iterations']} iterations, {main['simd']}", main),
        against_baseline("The same on AVX2 (the baseline keeps its widest)", variant("simd=AVX2")),
        against_baseline("The same on two threads", variant("threads=2")),
        against_baseline("The same on two ranks", two_ranks),
        against_baseline(
            "Its first 10 iterations without screening", case("gpower", WIDE, "iterations=10", "screening=0")
        ),
        against_baseline("Its first 3 iterations", case("gpower", WIDE, "iterations=3")),
        against_baseline(
            "γ = 0.0001, where most columns are active; 10 iterations",
            case("gpower", WIDE, "gamma=1e-4", "iterations=10"),
        ),
        against_baseline("Block GPower, m = 5; 40 iterations", block),
    ]
    rates = case("bandwidth", WIDE)
    peak = max(rates["blas_bytes_per_second"], rates["sweep_bytes_per_second"])
    return table(["Case", "spca, s", "Baseline, s", "Ratio"], rows) + (
        f"\nTwo ranks are {main['seconds'] / two_ranks['seconds']:.2f} times as fast as one. "
        f"One core reads memory at {rates['blas_bytes_per_second'] / 1e9:.1f} GB/s through gemv, and at "
        f"{rates['sweep_bytes_per_second'] / 1e9:.1f} GB/s through our plain sweep. The first row reads "
        f"{main['bytes_read'] / main['iterations'] / 8e8:.1%} of the matrix's bytes in an iteration, at "
        f"{main['bytes_read'] / main['seconds'] / peak:.0%} of that bandwidth.\n"
    )


def paper_sizes(_: Places) -> str:
    sizes = [f"{p}x{10 * p}" for p in (100, 250, 500, 750, 1000)] + [f"500x{1000 * n}" for n in (1, 2, 4, 8, 16)]
    rows = []
    for size in sizes:
        runs = [case("gpower", size, f"l1={l1}") for l1 in (0, 1)]
        figures = [
            cell for r in runs for cell in (f"{1e3 * r['seconds']:.3g}", f"{r['baseline_seconds'] / r['seconds']:.2f}")
        ]
        rows.append([size.replace("x", " × "), *figures])
    return table(["Size", "l0, ms", "l0, ratio", "l1, ms", "l1, ratio"], rows)


def search(places: Places) -> str:
    rows = []
    for label, source in (("500 × 200,000", WIDE), ("genotype_mice", data_file(places, "genotype_mice.h5"))):
        run = case("search", source, "k=50")
        rows.append(
            [
                *against_baseline(label, run),
                run["baseline_iterations"],
                f"{run['variance'] / run['baseline_variance']:.4f}",
            ]
        )
    return table(
        ["Data", "spca, s", "Baseline, s", "Ratio", "Baseline's iterations", "Variance over the baseline's"],
        rows,
    )


def small_searches(places: Places) -> str:
    plain = ("colon_alon", "lymphoma_alizadeh", "leukemia_golub", "mnist_5k")
    scaled = ("breast_vantveer", "cbcl_faces", "leukemia_mll_armstrong")
    rows, ratios = [], []
    for name in plain + scaled:
        row = [f"{name}, scaled" if name in scaled else name]
        for k in (10, 50):
            run = case(
                "search", data_file(places, f"{name}.h5"), f"k={k}", f"scale={int(name in scaled)}", "products=1"
            )
            ratios.append(run["baseline_seconds"] / run["seconds"])
            row += [f"{1e3 * run['seconds']:.3g}", f"{ratios[-1]:.2f}"]
        rows.append(row)
    return (
        table(["Data", "k = 10, ms", "Ratio", "k = 50, ms", "Ratio"], rows)
        + f"\nThe geometric mean of the ratios is {np.exp(np.log(ratios).mean()):.2f}.\n"
    )


def greedy_and_proof(places: Places) -> str:
    armstrong = data_file(places, "leukemia_mll_armstrong.h5")
    greedy = case("greedy", data_file(places, "leukemia_golub.h5"), "k=500")
    proof = case("proof", armstrong, "k=10")
    assert proof["proven"]
    peak = spca("fit", armstrong, "-k", 10, "--scale", "--certify", "-o", places.scratch / "r.h5").peak_megabytes
    runs = {
        "Greedy path to k = 500 on leukemia_golub, over 500 gemv": greedy,
        "Fit and proof at k = 10 on scaled leukemia_mll_armstrong, over one dsyrk": proof,
    }
    rows = [
        [
            label,
            f"{r['seconds']:.3g}",
            f"{r['baseline_seconds']:.3g}",
            f"{r['seconds'] / r['baseline_seconds']:.2f}",
        ]
        for label, r in runs.items()
    ]
    return table(["Case", "spca, s", "Baseline, s", "Cost"], rows) + f"\nThe proof's peak memory is {peak:.0f} MB.\n"


def seconds_per_iteration(source: object, *settings: str) -> float:
    run = case("gpower", source, "baseline=0", "tolerance=0", "iterations=20", *settings)
    # Finding the support takes one more pass.
    return float(run["seconds"] / (run["iterations"] + 1))


def sparse(places: Places) -> str:
    path = data_file(places, "pbmc_facs.h5ad")
    stored = scipy.sparse.csr_matrix(
        tuple(dataset(path, f"X/{name}") for name in ("data", "indices", "indptr")), dtype=float
    )
    x = np.ones(stored.shape[0])
    theirs = min(best_seconds(lambda a=a: a @ (a.T @ x), 30) for a in (stored, stored.tocsc()))  # type: ignore[misc]
    plain, screened = (seconds_per_iteration(path, f"screening={on}") for on in (0, 1))
    times, peaks = [], []
    for density in (5e-5, 5e-4):
        data = generated(places, "sparse", 200_000, 200_000, "--density", density)
        times.append(seconds_per_iteration(data, "screening=0"))
        peaks.append(spca("fit", data, "-k", 50, "-o", places.scratch / "r.h5").peak_megabytes)
    rows = [
        ["Sweep on pbmc_facs, against two SciPy products", f"{theirs / screened:.1f} times as fast"],
        ["The same without screening", f"{theirs / plain:.1f} times as fast"],
        ["200,000 × 200,000 with 20 million non-zeros, `-k 50`: peak memory", f"{peaks[1]:.0f} MB"],
        ["Its iteration, without screening, over that with 2 million", f"{times[1] / times[0]:.1f}"],
    ]
    return table(["Case", "Measured"], rows)


def size(places: Places) -> str:
    rows, times = [], []
    for variables in (200_000, 2_000_000):
        data = generated(places, "gaussian", 500, variables)
        arguments = [
            "fit",
            data,
            "--gamma",
            0.01,
            "--tolerance",
            0,
            "--max-iterations",
            20,
            "-o",
            places.scratch / "r.h5",
        ]
        runs = [spca(*arguments) for _ in range(3 if variables == 200_000 else 1)]
        times.append(min(run.report["solve_seconds"] for run in runs))
        rows.append([f"Peak memory at 500 × {variables:,}", f"{runs[0].peak_megabytes:.0f} MB"])
        if variables == 200_000:
            ours = min(case("read", data)["seconds"] for _ in range(3))
            ratio = ours / best_seconds(partial(dataset, data, "X"), 6)
            rows.append(["Loading those 800 MB and the names, over h5py's read of the matrix", f"{ratio:.2f}"])
    return table(
        ["Case", "Measured"],
        [*rows, ["Time for 20 iterations, larger over smaller", f"{times[1] / times[0]:.1f}"]],
    )


def huge(places: Places) -> str:
    data = generated(places, "planted", 1000, 2_200_000, "-k", 20, "--float32")
    run = spca("fit", data, "-k", 20, "-o", places.scratch / "r.h5", ranks=2)
    support = np.flatnonzero(dataset(places.scratch / "r.h5", "loadings"))
    assert np.array_equal(support, np.flatnonzero(dataset(data, "true_loadings")))
    with h5py.File(data) as file:
        variance = np.linalg.eigvalsh(np.cov(file["X"][:, support].astype(float).T))[-1]
    assert np.isclose(run.report["components"][0]["explained_variance"], variance, rtol=1e-10)
    return (
        f"On two ranks, it is read in {run.report['read_seconds']:.0f} s and solved in "
        f"{run.report['solve_seconds']:.0f} s, with {run.peak_megabytes / 1e3:.1f} GB on each. "
        "The support is the planted one, and the variance is NumPy's to 1e-10.\n"
    )


def cost_model(_: Places) -> str:
    """T = bytes / (R B) + 2 ⌈log₂ R⌉ (α + 8p / β)"""
    short, long = (case("messages", f"{p}x2", ranks=2)["seconds"] / 2 for p in (2, 100_000))
    alpha, beta = short, 8e5 / (long - short)
    rate = 8e8 / seconds_per_iteration(WIDE, "screening=0")

    def terms(p: float, n: float, ranks: int, rates: tuple[float, float, float]) -> tuple[float, float]:
        return 8 * p * n / ranks / rates[0], 2 * np.ceil(np.log2(ranks)) * (rates[1] + 8 * p / rates[2])

    checked = []
    for p, n in ((500, 100_000), (5000, 20_000), (50_000, 2000)):
        for ranks in (1, 2):
            run = case("gpower", f"{p}x{n}", "baseline=0", "tolerance=0", "iterations=20", "screening=0", ranks=ranks)
            # Finding the support takes one more pass.
            measured, model = run["seconds"] / (run["iterations"] + 1), sum(terms(p, n, ranks, (rate, alpha, beta)))
            checked.append([f"{p:,} × {n:,}", ranks, f"{1e3 * model:.1f}", f"{1e3 * measured:.1f}"])
    projected = []
    for p, n in ((5000, 25_000_000), (125_000, 1_000_000)):
        for ranks in (100, 1000):
            reading, messages = terms(p, n, ranks, (5e9, 2e-6, 5e9))
            projected.append(
                [f"{p:,} × {n:,}", ranks, f"{1e3 / ranks:.0f}", f"{1e3 * reading:.0f}", f"{1e3 * messages:.2f}"]
            )
    return (
        f"Measured here: B = {rate / 1e9:.1f} GB/s, α = {1e6 * alpha:.1f} µs and β = {beta / 1e9:.1f} GB/s.\n\n"
        + table(["Size", "Ranks", "Model, ms", "Measured, ms"], checked)
        + "\n**A projection, not a measurement**, for 1 TB of doubles, with B = 5 GB/s, α = 2 µs and β = 5 GB/s:\n\n"
        + table(["Size", "Ranks", "GB on a rank", "Reading, ms", "Messages, ms"], projected)
    )


def adjusted_share(a: np.ndarray, loadings: np.ndarray, k: int) -> float:
    """Each component keeps its k largest entries, and gets the best weights on them given those before."""
    residual, explained = a.copy(), 0.0
    for row in loadings:
        support = [i for i in np.argsort(-np.abs(row))[:k] if row[i] != 0]
        if support:
            left, values, _ = np.linalg.svd(residual[:, support], full_matrices=False)
            explained += values[0] ** 2
            residual -= np.outer(left[:, 0], left[:, 0] @ residual)
    return float(explained / (a**2).sum())


def peers(places: Places) -> str:
    rows = []
    for name in ("leukemia_golub", "cbcl_faces", "genotype_mice"):
        path = data_file(places, f"{name}.h5")
        a = dataset(path, "X").astype(float)
        a -= a.mean(axis=0)
        given, found = places.scratch / "a.bin", places.scratch / "loadings.bin"
        a.T.tofile(given)
        ours = spca("fit", path, "-k", 50, "-m", 5, "-o", places.scratch / "r.h5")

        def row(
            tool: str, run: Finished, loadings: np.ndarray, a: np.ndarray = a, base: Finished = ours
        ) -> list[object]:
            solve = run.report["solve_seconds"]
            share = adjusted_share(a, loadings, 50)
            return [
                tool,
                f"{solve:.3g}",
                f"{solve / base.report['solve_seconds']:.1f}",
                f"{run.seconds:.3g}",
                f"{run.peak_megabytes:.0f}",
                f"{share:.3%}",
            ]

        rows.append([name, *row("spca", ours, dataset(places.scratch / "r.h5", "loadings"))])
        python = [sys.executable, ROOT / "benchmarks/peers.py"]
        in_r = ROOT / "benchmarks/peers.R"
        tools: dict[str, list[object]] = {
            "scikit-learn": [*python, "sklearn"],
            "abess": [*python, "abess"],
            "spca, from R": [*RSCRIPT, in_r, "spca"],
            "irlba::ssvd": [*RSCRIPT, in_r, "irlba"],
        }
        for package in ("mixOmics", "PMA", "elasticnet"):
            if (rscript := BIN.parent / "r-peers" / package.lower() / "bin/Rscript").exists():
                tools[package] = [rscript, in_r, package]
        for tool, command in tools.items():
            try:
                run = measure("timeout", PEER_SECONDS, *command, given, len(a), 50, 5, found)
                rows.append(["", *row(tool, run, np.fromfile(found).reshape(5, -1))])
            except subprocess.CalledProcessError as error:
                rows.append(
                    ["", tool, f"stopped at {PEER_SECONDS}" if error.returncode == 124 else "failed", "", "", "", ""]
                )
    return table(["Data", "Tool", "Solve, s", "Over spca's", "Process, s", "Peak, MB", "Variance"], rows)


if __name__ == "__main__":
    update_page(
        "benchmarks.md",
        {
            f.__name__: f
            for f in (
                cells,
                genotypes,
                strong_scaling,
                weak_scaling,
                task_scaling,
                clock_check,
                wide,
                paper_sizes,
                search,
                small_searches,
                gaps,
                group_gaps,
                gaps_on_ranks,
                orthogonal,
                totals,
                stability,
                held_out_panels,
                held_out_components,
                ancestry,
                signal_times,
                greedy_and_proof,
                sparse,
                size,
                huge,
                csv,
                cost_model,
                peers,
                python,
                r,
            )
        },
    )
