"""Measures the gaps that proofs leave in a fixed time."""

from pathlib import Path

from common import Finished, Places, data_file, spca, table
from scaling import simulated_fit

LOGGED = "--normalize 10000 --log1p"
CASES = {
    "Cells, k = 50": ("pbmc_facs.h5ad", f"{LOGGED} -k 50"),
    "Cells, k = 200": ("pbmc_facs.h5ad", f"{LOGGED} -k 200"),
    "Cells, k = 20, worst of six components": ("pbmc_facs.h5ad", f"{LOGGED} -k 20 -m 6"),
    "100,000 made-up cells, `--counts`, k = 200": ("cells_100000.h5ad", "--counts -k 200"),
    "The same, k = 20, worst of ten": ("cells_100000.h5ad", "--counts -k 20 -m 10"),
    "100,000 made-up cells, all genes, k = 50, worse of two": ("cells_100000.h5ad", f"{LOGGED} -k 50 -m 2"),
    "mnist_5k, k = 50": ("mnist_5k.h5", "-k 50"),
    "genotype_mice, scaled, k = 200": ("genotype_mice.h5", "--scale -k 200"),
    "hapmap3, scaled, k = 10": ("hapmap3.bed", "--scale -k 10"),
    "hapmap3, scaled, k = 50": ("hapmap3.bed", "--scale -k 50"),
}
ON_MANY_RANKS = {
    "10,000 × 50,000 made-up genotypes, scaled, k = 100, worse of two": (
        "genotypes_10000x50000.bed",
        "--scale -k 100 -m 2",
    ),
    "100,000 made-up cells, all genes, k = 50, worse of two": ("cells_100000.h5ad", f"{LOGGED} -k 50 -m 2"),
    "genotype_mice, scaled, k = 200": ("genotype_mice.h5", "--scale -k 200"),
}
PROOF = "--certify --time-limit 20"


def widest_gap(run: Finished) -> tuple[str, str]:
    gap, reason = max(
        (c["upper_bound"] / c["explained_variance"] - 1, c.get("open_gap", "optimal")) for c in run.report["components"]
    )
    return f"{gap:.2%}", reason


def prove(places: Places, name: str, *options: object) -> Finished:
    return spca("fit", data_file(places, name), *options, *PROOF.split(), "-o", places.scratch / "r.h5")


def gaps(places: Places) -> str:
    rows = []
    for label, (name, options) in CASES.items():
        run = prove(places, name, *options.split())
        gap, reason = widest_gap(run)
        rows.append([label, gap, f"{run.seconds:.1f}", reason])
    return table(["Case", "Gap", "Whole run, s", "Why it ended"], rows)


def gaps_on_ranks(places: Places) -> str:
    rows = []
    for label, (name, options) in ON_MANY_RANKS.items():
        run, clock = simulated_fit(places, data_file(places, name), f"{options} {PROOF}", 16)
        rows.append([label, widest_gap(run)[0], f"{clock.seconds:.1f}", f"{clock.peak_megabytes:.0f}"])
    return table(["Case", "Gap", "Whole run, s", "Peak of a rank, MB"], rows)


def windows(path: Path) -> Path:
    """300 groups of 20 neighbours, from the first variable on."""
    members = ("\t".join(f"#{20 * g + i}" for i in range(20)) for g in range(300))
    path.write_text("".join(f"window{g}\t\t{line}\n" for g, line in enumerate(members)))
    return path


def group_gaps(places: Places) -> str:
    groups = windows(places.scratch / "windows.gmt")
    rows = [
        [label, *(widest_gap(prove(places, name, "--scale", "--groups", groups, "-k", k))[0] for k in (3, 5, 10))]
        for label, name in (
            ("genotype_mice", "genotype_mice.h5"),
            ("hapmap3", "hapmap3.bed"),
            ("10,000 made-up people", "genotypes_10000x7812.bed"),
        )
    ]
    return table(["Data", "k = 3", "k = 5", "k = 10"], rows)
