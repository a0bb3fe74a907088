"""Made-up files under the names that the manual's examples use."""

import h5py
import numpy as np
import scipy.io
import scipy.sparse
from cohorts import make_calls, write_bed


def write_cells(place, random):
    kinds = random.integers(3, size=90)
    rates = np.full((90, 120), 0.3)
    for kind in range(3):
        rates[kinds == kind, 20 * kind : 20 * kind + 20] = 3 + 2 * kind
    text = h5py.string_dtype()
    for name, step in (("cells", np.log1p), ("raw", np.abs), ("more", np.abs)):
        counts = scipy.sparse.csr_matrix(step(random.poisson(rates)))
        with h5py.File(place / f"{name}.h5ad", "w") as file:
            file["X/data"], file["X/indices"], file["X/indptr"] = counts.data, counts.indices, counts.indptr
            file["X"].attrs.update({"encoding-type": "csr_matrix", "shape": counts.shape})
            file["obs/_index"] = np.array([f"cell{i}" for i in range(90)], text)
            file["obs/cell_type/codes"], file["obs/cell_type/categories"] = kinds, np.array(["B", "T", "NK"], text)
            file["var/_index"] = np.array([f"gene{j}" for j in range(120)], text)


def write_cohorts(place, random):
    calls = make_calls(83, 400)
    for name, own in (("cohort", calls), ("study", np.where(random.random(calls.shape) < 0.5, np.nan, calls)[:20])):
        write_bed(place, own, [1 + j // 100 for j in range(400)])
        for ending in ("bed", "bim", "fam"):
            (place / f"x.{ending}").rename(place / f"{name}.{ending}")
    (place / "populations.tsv").write_text("id\tpopulation\n" + "".join(f"id{i}\tp{i % 2}\n" for i in range(83)))


def write_proteins(place, random):
    amounts = np.round(2 ** random.normal(20, 2, (60, 12)))
    amounts[amounts < 2**17.5] = 0
    header = [
        "Protein IDs",
        "Majority protein IDs",
        "Gene names",
        "Reverse",
        "Potential contaminant",
        *(f"LFQ intensity s{i}" for i in range(12)),
    ]
    rows = [
        [f"P{j}", f"P{j}", f"GENE{j}", "+" * (j == 0), "+" * (j == 1), *map(str, row)] for j, row in enumerate(amounts)
    ]
    (place / "proteinGroups.txt").write_text("".join("\t".join(row) + "\n" for row in [header, *rows]))
    design = (f"s{i},{'QC' if i > 9 else 'ab'[i % 2]},{1 + i % 3}\n" for i in range(12))
    (place / "design.csv").write_text("sample,condition,batch\n" + "".join(design))


def write_field(place, random):
    axes = {"time": 15 + 30.4 * np.arange(72), "latitude": np.arange(20, 91, 5), "longitude": np.arange(0, 360, 15)}
    with scipy.io.netcdf_file(place / "height.nc", "w") as file:
        for name, values in axes.items():
            file.createDimension(name, len(values))
            file.createVariable(name, "d", [name])[:] = np.round(values)
        file.variables["time"].units = "days since 1988-01-01"
        file.createVariable("z", "d", list(axes))[:] = random.normal(size=list(map(len, axes.values()))).cumsum(axis=2)


def write_manual_files(place):
    random = np.random.default_rng(0)
    for write in (write_cells, write_cohorts, write_proteins, write_field):
        write(place, random)
