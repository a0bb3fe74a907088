"""Measures the gaps that proofs leave in a fixed time."""

from common import Places, data_file, spca, table

CELLS = ("pbmc_facs.h5ad", "--normalize", 10000, "--log1p")
CASES: dict[str, tuple[object, ...]] = {
    "Cells, k = 50": (*CELLS, "-k", 50),
    "Cells, k = 200": (*CELLS, "-k", 200),
    "Cells, k = 20, worst of six components": (*CELLS, "-k", 20, "-m", 6),
    "100,000 made-up cells, `--counts`, k = 200": ("cells_100000.h5ad", "--counts", "-k", 200),
    "mnist_5k, k = 50": ("mnist_5k.h5", "-k", 50),
    "genotype_mice, scaled, k = 200": ("genotype_mice.h5", "--scale", "-k", 200),
    "hapmap3, scaled, k = 10": ("hapmap3.bed", "--scale", "-k", 10),
    "hapmap3, scaled, k = 50": ("hapmap3.bed", "--scale", "-k", 50),
}


def gaps(places: Places) -> str:
    rows = []
    for label, (name, *options) in CASES.items():
        path = data_file(places, str(name))
        run = spca("fit", path, *options, "--certify", "--time-limit", 20, "-o", places.scratch / "r.h5")
        gap, reason = max(
            (c["upper_bound"] / c["explained_variance"] - 1, c.get("open_gap", "optimal"))
            for c in run.report["components"]
        )
        rows.append([label, f"{gap:.2%}", f"{run.seconds:.1f}", reason])
    return table(["Case", "Gap", "Whole run, s", "Why it ended"], rows)
