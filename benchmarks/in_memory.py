"""Times Python and R on a matrix in memory against the program on the same values.

As a program, it makes one such fit: in_memory.py ARRAY.npy C|F
"""

import importlib
import json
import re
import sys
import time
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse
from common import BIN, ROOT, RSCRIPT, Places, data_file, dataset, measure, spca, table

RUNS = 5


def python(places: Places) -> str:
    rows = []
    path = places.scratch / "x.npy"
    for samples, variables, kind in [
        (500, 100_000, "f8"),
        (500, 100_000, "f4"),
        (200_000, 300, "f8"),
        (72, 7_000, "f8"),
    ]:
        random = np.random.default_rng(0)
        x = random.standard_normal((samples, variables)).astype(kind)
        for j in range(5):
            x[:, 50 * j : 50 * j + 50] += (2 - j / 5) * random.standard_normal((samples, 1))
        np.save(path, x)
        program = []
        runs: dict[str, list[dict[str, float]]] = {"F": [], "C": []}
        for _ in range(RUNS):
            program.append(spca("fit", path, "-k", 50, "-m", 5, "-o", places.scratch / "r.h5").report["solve_seconds"])
            for order, reports in runs.items():
                reports.append(measure(sys.executable, __file__, path, order).report)
        row: list[object] = [f"{samples:,} × {variables:,}, {x.dtype}", f"{min(program):.3f}"]
        row += [f"{min(run['seconds'] for run in reports):.3f}" for reports in runs.values()]
        rows.append(row + [f"{max(run['added_bytes'] for run in reports) / x.nbytes:.2f}" for reports in runs.values()])
    header = [
        "Array",
        "Program's solve, s",
        "Python, Fortran order, s",
        "C order, s",
        "Added memory, Fortran order",
        "C order",
    ]
    return table(header, rows)


def r(places: Places) -> str:
    proteins, cells = data_file(places, "breast_proteins.csv"), data_file(places, "pbmc_facs.h5ad")
    counts = scipy.sparse.csr_matrix(tuple(dataset(cells, f"X/{name}") for name in ("data", "indices", "indptr")))
    scipy.io.mmwrite(places.scratch / "cells.mtx", counts)
    rows = []
    for path, for_r, options in (
        (proteins, proteins, ["scale"]),
        (cells, places.scratch / "cells.mtx", []),
        (cells, places.scratch / "cells.mtx", ["counts"]),
    ):
        flags = [f"--{option}" for option in options]
        program, ours = [], []
        for _ in range(RUNS):
            run = spca("fit", path, *flags, "-k", 20, "-m", 5, "-o", places.scratch / "r.h5")
            program.append(run.report["solve_seconds"])
            ours.append(measure(*RSCRIPT, ROOT / "benchmarks/in_memory.R", for_r, *options).report["seconds"])
        rows.append([path.name, " ".join(f"`{flag}`" for flag in flags), f"{min(program):.3f}", f"{min(ours):.3f}"])
    return table(["Data", "Recipe", "Program's solve, s", "R, s"], rows)


def resident_bytes(kind: str) -> int:
    return 1024 * int(re.findall(rf"{kind}:\s*(\d+)", Path("/proc/self/status").read_text())[0])


def fit_once(path: str, order: str) -> None:
    sys.path.insert(0, str(BIN.parent / "python"))
    model = importlib.import_module("spca").SparsePCA(5, cardinality=50)
    stored = np.load(path, mmap_mode="r")
    x = np.array(stored, order="F" if order == "F" else "C")
    del stored
    # This sets the peak back to the present.
    Path("/proc/self/clear_refs").write_text("5")
    before = resident_bytes("VmRSS")
    start = time.perf_counter()
    model.fit(x)
    print(json.dumps({"seconds": time.perf_counter() - start, "added_bytes": resident_bytes("VmHWM") - before}))


if __name__ == "__main__":
    fit_once(*sys.argv[1:])
