"""Speed-ups on many ranks, simulated by following the critical path with critical_path.cpp."""

from dataclasses import dataclass
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import scipy.optimize
from common import BIN, ROOT, Finished, Places, data_file, generated, measure, spca, table

RANKS = (1, 4, 16, 64)
CELLS = "--counts -k 20 -m 10"
GENOTYPES = "-k 100 -m 10 --scale-by allele-frequency"


@dataclass
class Simulated:
    seconds: float
    peak_megabytes: float
    collectives: float


def simulated_fit(places: Places, data: Path, options: str, ranks: int) -> tuple[Finished, Simulated]:
    report = places.scratch / "critical_path"
    clock = f"LD_PRELOAD={BIN.parent}/benchmarks/libspca_critical_path.so"
    launcher = "mpirun", "-n", ranks, "--bind-to", "none", "--mca", "mpi_yield_when_idle", 1
    fit = BIN / "spca", "fit", data, *options.split(), "-o", places.scratch / "r.h5", "--json", "--quiet"
    real = measure(*launcher, "-x", clock, "-x", f"CRITICAL_PATH={report}", *fit)
    return real, Simulated(*map(float, report.read_text().split()))


def simulate(places: Places, data: Path, options: str, ranks: int) -> Simulated:
    """The quicker of two runs, unless one is long."""
    real, first = simulated_fit(places, data, options, ranks)
    if real.seconds > 20:
        return first
    return min(first, simulated_fit(places, data, options, ranks)[1], key=lambda run: run.seconds)


def terms(ranks: np.ndarray) -> np.ndarray:
    """T = shared / R + unshared + growing · log₂ R"""
    return np.column_stack([1 / ranks, np.ones(len(ranks)), np.log2(ranks)])


def fitted_model(seconds: list[float]) -> np.ndarray:
    """Least squares in the relative errors."""
    relative = terms(np.array(RANKS, dtype=float)) / np.array(seconds)[:, None]
    return np.asarray(scipy.optimize.nnls(relative, np.ones(len(RANKS)))[0])


def plot(times: dict[str, list[float]]) -> None:
    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "spca"})
    figure, axes = plt.subplots(figsize=(6.4, 4.2), layout="constrained")
    axes.loglog(RANKS, RANKS, color="0.7", linestyle=":", label="Perfect")
    for label, seconds in times.items():
        axes.loglog(RANKS, seconds[0] / np.array(seconds), marker="o", label=label)
    ticks = [2**power for power in range(7)]
    axes.set(xlabel="Ranks", ylabel="Speed-up over one rank", title="Strong scaling (simulated)")
    axes.set(xticks=ticks, xticklabels=ticks, yticks=ticks, yticklabels=ticks)
    axes.minorticks_off()
    axes.legend(frameon=False)
    figure.savefig(ROOT / "docs/scaling.svg", metadata={"Date": None, "Creator": None})


def strong_scaling(places: Places) -> str:
    jobs = {
        "10,000 × 50,000 genotypes": (data_file(places, "genotypes_10000x50000.bed"), GENOTYPES),
        "10,000 × 500,000, pruned": (data_file(places, "genotypes_10000x500000.bed"), f"{GENOTYPES} --prune 0.2"),
        "1,000,000 cells": (data_file(places, "cells_1000000.h5ad"), CELLS),
        "500 × 400,000 floats": (
            generated(places, "planted", 500, 400_000, "-k", 50, "-m", 5, "--float32"),
            "-k 50 -m 5",
        ),
    }
    times = {label: [simulate(places, *job, ranks).seconds for ranks in RANKS] for label, job in jobs.items()}
    plot(times)
    measured = [[label, f"{t[0]:.1f}", *(f"{t[0] / each:.1f}" for each in t[1:])] for label, t in times.items()]
    projected = []
    for label, seconds in times.items():
        model = fitted_model(seconds)
        same, larger = (terms(np.array([1000.0]))[0] @ (model * [size, 1, 1]) for size in (1, 100))
        projected.append([label, *(f"{part:.3g}" for part in model), f"{same:.2f}", f"{larger:.1f}"])
    return (
        table(["Data", "One rank, s", *(f"Speed-up on {ranks}" for ranks in RANKS[1:])], measured)
        + "\n**A projection from the simulation.** These times are fitted by T = W / R + S + G log₂ R for R ranks. The "
        "last column takes W a hundred times as large, as for a hundred times the cells or variables, and leaves S "
        "and G as they are.\n\n"
        + table(["Data", "W, s", "S, s", "G, s", "On 1,000 ranks, s", "100 times the data, s"], projected)
    )


def weak_scaling(places: Places) -> str:
    rows = []
    for label, small, large, options in (
        ("7,812 SNPs of 10,000 people", "genotypes_10000x7812.bed", "genotypes_10000x500000.bed", GENOTYPES),
        ("15,625 cells", "cells_15625.h5ad", "cells_1000000.h5ad", CELLS),
    ):
        one = simulate(places, data_file(places, small), options, 1)
        many = simulate(places, data_file(places, large), options, 64)
        rows.append(
            [
                label,
                *(f"{run.seconds:.2f}" for run in (one, many)),
                *(f"{run.peak_megabytes:.0f}" for run in (one, many)),
            ]
        )
    return table(["For each rank", "One rank, s", "64 ranks, s", "One rank, MB", "Each of 64, MB"], rows)


def task_scaling(places: Places) -> str:
    rows = []
    planted = generated(places, "planted", 500, 100_000, "-k", 50, "-m", 5, "--float32")
    for label, data, options in (
        ("100,000 cells", data_file(places, "cells_100000.h5ad"), f"{CELLS} --stability 50"),
        ("500 × 100,000 floats", planted, "-k auto"),
        ("500 × 100,000 floats", planted, "-k 50 -m auto"),
        ("500 × 100,000 floats", planted, "-k 50 -m 5 --orthogonal"),
        ("snp500_cov", data_file(places, "snp500_cov.h5"), "--covariance -k 30 -m 8 --orthogonal"),
    ):
        one, many = (simulate(places, data, options, ranks).seconds for ranks in (1, 16))
        rows.append([label, f"`{options}`", f"{one:.1f}", f"{one / many:.1f}"])
    return table(["Data", "Options", "One rank, s", "Speed-up on 16"], rows)


def clock_check(places: Places) -> str:
    rows = []
    for name, options in (("genotypes_10000x50000.bed", GENOTYPES), ("cells_1000000.h5ad", CELLS)):
        data = data_file(places, name)
        for ranks in (1, 2):
            fit = "fit", data, *options.split(), "-o", places.scratch / "r.h5", "--profile"
            stages = (spca(*fit, ranks=ranks).report["profile"] for _ in range(2))
            real = min(sum(stage["seconds"] for stage in run) for run in stages)
            simulated = simulate(places, data, options, ranks).seconds
            rows.append([data.stem, ranks, f"{real:.2f}", f"{simulated:.2f}", f"{simulated / real:.2f}"])
    return table(["Data", "Ranks", "Real, s", "Simulated, s", "Ratio"], rows)
