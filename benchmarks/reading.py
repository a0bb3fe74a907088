"""Times the reading of a large CSV file against pandas."""

from functools import partial

import numpy as np
import pandas
from common import Places, best_seconds, spca, table


def csv(places: Places) -> str:
    path = places.scratch / "table.csv"
    random = np.random.default_rng(0)
    rows = []
    for label, columns, cells in (
        ("Decimals such as -0.123456", 1000, lambda n: np.char.mod("%.6f", random.normal(size=n))),
        ("Doubles of 17 digits", 1000, lambda n: np.char.mod("%.17g", random.normal(size=n))),
    ):
        lines = [",".join(cells(columns)) for _ in range(1000)]
        samples = int(1e9 / np.mean([len(line) for line in lines]))
        with path.open("w") as file:
            file.write(",".join(["sample", *(f"v{j}" for j in range(columns))]) + "\n")
            file.writelines(f"s{i},{lines[i % 1000]}\n" for i in range(samples))
        theirs = best_seconds(partial(pandas.read_csv, path, index_col=0), 2)
        one, two = (
            min(spca("info", path, "--route", "columns", ranks=ranks).report["read_seconds"] for _ in range(2))
            for ranks in (1, 2)
        )
        rows.append(
            [
                f"{label}, {samples:,} × {columns:,}",
                f"{theirs:.1f}",
                f"{one:.1f}",
                f"{theirs / one:.2f}",
                f"{two:.1f}",
                f"{one / two:.2f}",
            ]
        )
    path.unlink()
    return table(["1 GB of", "pandas, s", "One rank, s", "pandas over one rank", "Two ranks, s", "One over two"], rows)
