"""Times a fit to genotypes against plink2's dense PCA."""

from pathlib import Path

import numpy as np
from common import Finished, Places, data_file, measure, spca, table


def plink(bed: Path, scratch: Path) -> Finished:
    words = "--bfile", bed.with_suffix(""), "--pca", "approx", 10, "--threads", 1, "--out", scratch / "plink"
    return measure("sh", "-c", 'plink2 "$@" >/dev/null && echo {}', "sh", *words)


def genotypes(places: Places) -> str:
    def bed(people: int, variants: int) -> Path:
        return data_file(places, f"genotypes_{people}x{variants}.bed")

    def ours(path: Path, ranks: int = 1) -> Finished:
        options = "-k", 100, "-m", 10, "--scale-by", "allele-frequency"
        return spca("fit", path, *options, "-o", places.scratch / "r.h5", ranks=ranks)

    small, wide, tall = bed(10_000, 50_000), bed(10_000, 500_000), bed(100_000, 50_000)
    one, two, theirs = ours(small), ours(small, ranks=2), plink(small, places.scratch)
    more_variants, more_people = ours(wide), ours(tall)
    rows = [
        [
            label,
            f"{run.seconds:.1f}",
            f"{run.seconds / one.seconds:.2f}",
            f"{run.peak_megabytes:.0f}",
            f"{path.stat().st_size / 1e6:.0f}",
        ]
        for label, run, path in (
            ("10,000 people × 50,000 SNPs", one, small),
            ("The same, plink2", theirs, small),
            ("The same on two ranks", two, small),
            ("10,000 × 500,000", more_variants, wide),
            ("100,000 × 50,000", more_people, tall),
        )
    ]
    people, variants, ranks = 5e5, 8e5, 256
    per_call = max(more_variants.seconds, more_people.seconds) / 5e9
    # About 1,500 vectors over the people pass through a fit, each in an allreduce and a broadcast.
    reading, messages = per_call * people * variants / ranks, 1500 * 2 * np.ceil(np.log2(ranks)) * 8 * people / 5e9
    replicated = max(2 * two.seconds - one.seconds, 0) * people / 1e4
    return table(["Case", "Seconds", "Over the first row", "Peak MB", "MB of the .bed"], rows) + (
        f"\n**A projection, not a measurement.** The slower of the large runs takes {1e9 * per_call:.0f} ns a call. "
        f"For 500,000 people × 800,000 SNPs (100 GB) on {ranks} ranks, that gives {reading:.0f} s. Messages at 5 GB/s "
        f"add {messages:.0f} s. The work that two ranks did not share, taken to grow with the people, adds "
        f"{replicated:.0f} s. Each rank would need "
        f"{(people * variants / 4 / ranks + 1800 * people + 1.5e8) / 1e9:.1f} GB.\n"
    )
