"""Times the way from raw counts to components against scanpy's way to dense PCA."""

import sys
from pathlib import Path

import anndata
from common import ROOT, Finished, Places, data_file, dataset, measure, quickest, spca, table


def scanpy(path: Path, genes: int, solver: str, components: int = 10) -> Finished:
    script = ROOT / "benchmarks/scanpy_pca.py"
    run = measure("env", "NUMBA_NUM_THREADS=1", sys.executable, script, path, genes, solver, components)
    return Finished(run.report, run.report["seconds"], run.peak_megabytes)


def cells(places: Places) -> str:
    small, large = (data_file(places, f"cells_{count}.h5ad") for count in (100_000, 1_000_000))
    result = places.scratch / "r.h5"

    packed = places.scratch / "packed.h5ad"
    anndata.read_h5ad(small).write_h5ad(packed, compression="gzip")

    def ours(path: Path, *options: object, ranks: int = 1, components: int = 10) -> Finished:
        arguments = "fit", path, "--counts", "-k", 20, "-m", components, *options, "-o", result
        return quickest(*(spca(*arguments, ranks=ranks) for _ in range(3)))

    def theirs(path: Path, components: int = 10) -> Finished:
        return quickest(*(scanpy(path, 2000, solver, components) for solver in 2 * ("arpack", "covariance_eigh")))

    top, one = ours(small), ours(large)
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
            ("100,000 cells, 2,000 genes", top, "scanpy", theirs(small)),
            ("The same from gzip", ours(packed), "scanpy", theirs(packed)),
            ("The same with 50 components", ours(small, components=50), "scanpy", theirs(small, 50)),
            ("100,000 cells, all genes", ours(small, "--top-variables", "all"), "scanpy", scanpy(small, 0, "arpack")),
            ("1,000,000 cells, 2,000 genes", one, "The first row", top),
            ("The same on two threads", ours(large, "--threads", 2), "One thread", one),
            ("The same on two ranks", ours(large, ranks=2), "One rank", one),
        )
    ]
    real = data_file(places, "pbmc_facs.h5ad")
    ours(real)
    shared = dataset(result, "selected")[scanpy(real, 2000, "arpack").report["genes"]].sum()
    return (
        table(["Case", "spca, s", "spca, MB", "Against", "Its s", "Its MB", "spca's time over that"], rows)
        + f"\nOn the real cells of pbmc_facs, {shared:,} of spca's 2,000 genes are among scanpy's.\n"
    )
