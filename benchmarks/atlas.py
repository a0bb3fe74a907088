"""Times the way from raw counts to components against scanpy's way to dense PCA."""

import sys
from pathlib import Path

import numpy as np
from common import ROOT, Finished, Places, data_file, dataset, measure, spca, table

# To read a sample's name and write it again, which is not shared among the ranks.
NAME_SECONDS = 1e-6


def scanpy(path: Path, genes: int, solver: str) -> Finished:
    run = measure("env", "NUMBA_NUM_THREADS=1", sys.executable, ROOT / "benchmarks/scanpy_pca.py", path, genes, solver)
    return Finished(run.report, run.report["seconds"], run.peak_megabytes)


def quickest(*runs: Finished) -> Finished:
    return min(runs, key=lambda run: run.seconds)


def projection(cells: float, ranks: int, seconds_per_cell: float, fixed_seconds: float) -> str:
    """T = T₀ + p·c / R + the reduction of Σ + what rank 0 writes."""
    reduction = 2 * np.ceil(np.log2(ranks)) * 8 * 2000**2 / 5e9
    writing = cells * NAME_SECONDS + 8 * 10 * cells / 1e9
    reading = cells * seconds_per_cell / ranks
    return (
        f"\n**A projection, not a measurement.** From these runs, a cell costs {1e6 * seconds_per_cell:.0f} µs and the "
        f"rest of a run {fixed_seconds:.1f} s. For {cells / 1e6:.0f} million cells on {ranks} ranks, the "
        f"[model](cluster.md#what-the-tall-route-costs) gives {fixed_seconds + reading + reduction + writing:.0f} s: "
        f"{reading:.0f} s for the passes, {reduction:.1f} s to add the ranks' sums, and {writing:.0f} s for the names "
        f"and scores. Each rank would need {(32 * 2000**2 + 80 * cells) / 1e9:.1f} GB, and the file system would have "
        f"to deliver {3 * 8 * 780 * cells / reading / 1e9:.0f} GB/s, or else set the pace.\n"
    )


def cells(places: Places) -> str:
    small, large = (data_file(places, f"cells_{count}.h5ad") for count in (100_000, 1_000_000))
    result = places.scratch / "r.h5"

    def ours(path: Path, *options: object, ranks: int = 1) -> Finished:
        arguments = "fit", path, "--counts", "-k", 20, "-m", 10, *options, "-o", result
        return quickest(spca(*arguments, ranks=ranks), spca(*arguments, ranks=ranks))

    top, every, one, two = ours(small), ours(small, "--top-variables", "all"), ours(large), ours(large, ranks=2)
    their_top = quickest(scanpy(small, 2000, "arpack"), scanpy(small, 2000, "covariance_eigh"))
    their_every = scanpy(small, 0, "arpack")
    rows = [
        [
            label,
            f"{run.seconds:.2f}",
            f"{run.peak_megabytes:.0f}",
            against,
            f"{other.seconds:.2f}",
            f"{other.peak_megabytes:.0f}",
            f"{run.seconds / other.seconds:.2f}",
        ]
        for label, run, against, other in (
            ("100,000 cells, 2,000 genes", top, "scanpy", their_top),
            ("100,000 cells, all genes", every, "scanpy", their_every),
            ("1,000,000 cells, 2,000 genes", one, "The first row", top),
            ("The same on two ranks", two, "One rank", one),
        )
    ]
    real = data_file(places, "pbmc_facs.h5ad")
    ours(real)
    shared = dataset(result, "selected")[scanpy(real, 2000, "arpack").report["genes"]].sum()
    seconds_per_cell = (one.seconds - top.seconds) / 900_000
    return (
        table(["Case", "spca, s", "spca, MB", "Against", "Its s", "Its MB", "spca's time over that"], rows)
        + f"\nOn the real cells of pbmc_facs, {shared:,} of spca's 2,000 genes are among scanpy's.\n"
        + projection(5e7, 100, seconds_per_cell, top.seconds - 1e5 * seconds_per_cell)
    )
