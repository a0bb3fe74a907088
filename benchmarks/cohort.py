"""Times a fit to genotypes against plink2's dense PCA."""

from pathlib import Path

from common import Finished, Places, data_file, measure, quickest, spca, table


def plink(bed: Path, scratch: Path) -> Finished:
    words = "--bfile", bed.with_suffix(""), "--pca", "approx", 10, "--threads", 1, "--out", scratch / "plink"
    return measure("sh", "-c", 'plink2 "$@" >/dev/null && echo {}', "sh", *words)


def genotypes(places: Places) -> str:
    def bed(people: int, variants: int) -> Path:
        return data_file(places, f"genotypes_{people}x{variants}.bed")

    def ours(path: Path, ranks: int = 1, threads: int = 1) -> Finished:
        options = "-k", 100, "-m", 10, "--scale-by", "allele-frequency", "--threads", threads
        arguments = "fit", path, *options, "-o", places.scratch / "r.h5"
        return quickest(*(spca(*arguments, ranks=ranks) for _ in range(3 if path == small else 1)))

    small, wide, tall = bed(10_000, 50_000), bed(10_000, 500_000), bed(100_000, 50_000)
    one, two = ours(small), ours(small, ranks=2)
    theirs = quickest(*(plink(small, places.scratch) for _ in range(3)))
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
            ("The same on two threads", ours(small, threads=2), small),
            ("10,000 × 500,000", more_variants, wide),
            ("100,000 × 50,000", more_people, tall),
        )
    ]
    return table(["Case", "Seconds", "Over the first row", "Peak MB", "MB of the .bed"], rows)
