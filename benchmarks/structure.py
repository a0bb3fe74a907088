"""Measures orthogonal components against published results, the bounds on their total, and the cost of stability."""

import numpy as np
from common import Places, data_file, dataset, quickest, spca, table

# The better of msPCA and nsprcomp in msPCA's case study.
PUBLISHED_SHARES = {5: 0.0417, 10: 0.0660, 15: 0.0832, 20: 0.0986, 25: 0.0953, 30: 0.1113, 35: 0.1142}


def orthogonal(places: Places) -> str:
    rows = []
    output = places.scratch / "r.h5"
    for k, published in PUBLISHED_SHARES.items():
        run = spca(
            "fit", data_file(places, "snp500_cov.h5"), "--covariance", "--orthogonal", "-m", 4, "-k", k, "-o", output
        )
        loadings = dataset(output, "loadings")
        share = run.report["subspace_variance"] / run.report["total_variance"]
        error = np.abs(loadings @ loadings.T - np.eye(4)).max()
        rows.append([k, f"{published:.2%}", f"{share:.2%}", f"{error:.0e}", f"{run.seconds:.2f}"])
    return table(["k", "Published", "spca", "Largest error in ZᵀZ", "Whole run, s"], rows)


def totals(places: Places) -> str:
    rows, all_gaps = [], []
    for name in ("pitprops", "wine_cor", "communities_cor", "arrhythmia_cor"):
        job = ["fit", data_file(places, f"{name}.h5"), "--covariance", "--orthogonal", "-o", places.scratch / "r.h5"]
        for k in (5, 10) if name in ("pitprops", "wine_cor") else (5, 10, 20):
            runs = [spca(*job, "-k", k, "-m", m, "--certify", "--time-limit", 10) for m in (2, 3)]
            gaps = [run.report["total_upper_bound"] / run.report["subspace_variance"] - 1 for run in runs]
            all_gaps += gaps
            rows.append([name, k, *(f"{gap:.2%}" for gap in gaps), f"{max(run.seconds for run in runs):.1f}"])
    header = ["Data", "k", "Gap, two components", "Gap, three", "Longer run, s"]
    return table(header, rows) + f"\nThe mean gap is {np.mean(all_gaps):.2%}.\n"


def stability(places: Places) -> str:
    rows = []
    for name, options in [
        ("pbmc_facs.h5ad", "--counts -k 20 -m 10"),
        ("pbmc_facs.h5ad", "--normalize 10000 --log1p -k 50 -m 3"),
        ("cells_100000.h5ad", "--counts -k 20 -m 10"),
    ]:
        job = ["fit", data_file(places, name), *options.split(), "-o", places.scratch / "r.h5"]
        one = quickest(*(spca(*job) for _ in range(3)))
        many = spca(*job, "--stability", 50)
        cost = many.seconds / one.seconds
        rows.append(
            [
                name,
                f"`{options}`",
                f"{one.seconds:.2f}",
                f"{cost:.1f}",
                f"{one.peak_megabytes:.0f}",
                f"{many.peak_megabytes:.0f}",
            ]
        )
    return table(["Data", "Options", "One fit, s", "With stability, in fits", "Peak, MB", "With stability, MB"], rows)
