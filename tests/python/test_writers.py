"""One matrix, in any order and through any real writer, gives the same scores by name."""

import shutil
import subprocess

import anndata
import dask.array
import mudata
import numpy as np
import pandas as pd
import pyarrow
import pytest
import scipy.sparse
import xarray as xr
from cohorts import make_calls
from harness import fit_file, load, summary
from harness import spca as program

import spca

pytestmark = pytest.mark.filterwarnings("ignore")
# The names sort in another order than they stand, and some look like numbers.
TABLE = pd.DataFrame(
    np.nan_to_num(make_calls(24, 12)), [f"s{i * 7 % 24}" for i in range(24)], [f"g{j * 5 % 12}" for j in range(12)]
)


def cells(table, form=scipy.sparse.csr_matrix):
    return anndata.AnnData(form(table.to_numpy()), pd.DataFrame(index=table.index), pd.DataFrame(index=table.columns))


def modalities(table):
    return mudata.MuData({"other": cells(TABLE.add_prefix("p")), "rna": cells(table)})


def labelled(table):
    return xr.DataArray(table.to_numpy(), {"sample": list(table.index), "gene": list(table.columns)}, name="X")


def in_parts(table, path):
    table.assign(part=np.arange(len(table)) % 11).to_parquet(path, partition_cols=["part"])


def through_plink(table, path, *words):
    if not shutil.which("plink2"):
        pytest.skip("plink2 is not installed")
    lines = ["#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT".split() + list(table.index)]
    for place, name in enumerate(table, 1):
        calls = [["0/0", "0/1", "1/1"][int(call)] for call in table[name]]
        lines.append([*f"1 {place} {name} A G . . . GT".split(), *calls])
    source = path.with_name("source.vcf")
    source.write_text("##fileformat=VCFv4.2\n" + "".join("\t".join(line) + "\n" for line in lines))
    subprocess.run(["plink2", "--vcf", source, *words, "--out", path.with_suffix("")], check=True, capture_output=True)


WRITERS = {
    "csr.h5ad": lambda table, path: cells(table).write_h5ad(path),
    "csc.h5ad": lambda table, path: cells(table, scipy.sparse.csc_matrix).write_h5ad(path),
    "dense.h5ad": lambda table, path: cells(table, np.array).write_h5ad(path),
    "cells.zarr": lambda table, path: cells(table).write_zarr(path),
    "mod.h5mu": lambda table, path: modalities(table).write_h5mu(path),
    "mod.zarr": lambda table, path: modalities(table).write_zarr(path),
    "four.nc": lambda table, path: labelled(table).to_netcdf(path),
    "classic.nc": lambda table, path: labelled(table).to_netcdf(path, format="NETCDF3_CLASSIC"),
    "xarray2.zarr": lambda table, path: labelled(table).to_zarr(path, zarr_format=2),
    "xarray3.zarr": lambda table, path: labelled(table).to_zarr(path, zarr_format=3),
    "table.csv": lambda table, path: table.to_csv(path),
    "table.xlsx": lambda table, path: table.to_excel(path),
    "table.parquet": lambda table, path: table.to_parquet(path),
    "parts.parquet": in_parts,
    "plink.bed": lambda table, path: through_plink(table, path, "--make-bed"),
    "plink.vcf": lambda table, path: through_plink(table, path, "--export", "vcf"),
    "plink.bcf": lambda table, path: through_plink(table, path, "--export", "bcf"),
}


@pytest.mark.parametrize(("seed", "name"), enumerate(WRITERS))
def test_every_writer_gives_the_same_scores_by_name(tmp_path, seed, name):
    if name.endswith("parquet") and "without Arrow" in unread_parquet(tmp_path):
        pytest.skip("this build does not read Parquet")
    shuffled = TABLE.sample(frac=1, random_state=seed).sample(frac=1, axis=1, random_state=seed + 1)
    WRITERS[name](shuffled, tmp_path / name)
    model = spca.SparsePCA(2, cardinality=5).fit(TABLE)
    model.save(tmp_path / "model.h5")
    truth = pd.DataFrame(model.transform(TABLE), TABLE.index)
    choice = "--dataset mod/rna/X" if name.startswith("mod") else ""
    for route, ranks in [("columns", 1 + seed % 4)] + [("tall", 1 + (seed + 2) % 4)] * (not name.startswith("plink")):
        options = f"{choice} --route {route}"
        program(
            "transform", tmp_path / name, "--result", tmp_path / "model.h5", "-o", tmp_path / "s.h5", *options.split()
        )
        for found in (load(tmp_path / "s.h5"), fit_file(tmp_path / name, options + " -k 5 -m 2", tmp_path, ranks)):
            names = [sample.decode() for sample in found["sample_names"]]
            np.testing.assert_allclose(found["scores"], truth.loc[names], atol=1e-9)


def unread_parquet(folder):
    (folder / "empty.parquet").write_bytes(b"PAR1\x15")
    return program("info", folder / "empty.parquet", code=2).stderr


def test_the_types_of_parquet_columns_count(tmp_path):
    if "without Arrow" in unread_parquet(tmp_path):
        pytest.skip("this build does not read Parquet")
    runs = np.arange(24) % 3
    table = TABLE.set_axis(pd.RangeIndex(100, 148, 2, name="mouse")).assign(
        run=pd.Categorical(runs),
        cage=pd.Categorical(runs.astype(str)),
        when=pd.period_range("2000-01", periods=24, freq="M"),
    )
    table.to_parquet(tmp_path / "x.parquet")
    found = summary("info", tmp_path / "x.parquet")
    assert (found["variables"], found["sample_names"][:2]) == (12, ["100", "102"])
    for name in ("run", "cage"):
        scores = fit_file(tmp_path / "x.parquet", f"-k 3 --covariates {name}", tmp_path)["scores"]
        np.testing.assert_allclose([scores[runs == run].mean() for run in range(3)], 0, atol=1e-12)


def test_a_named_range_names_the_samples():
    table = TABLE.set_axis(pd.RangeIndex(24, name="mouse"))
    ages = pd.DataFrame({"age": np.arange(24.0) ** 2}, table.index)
    model = spca.SparsePCA(cardinality=3, covariates="age")
    np.testing.assert_allclose(
        model.fit_transform(table, annotations=ages[::-1]), model.fit_transform(table, annotations=ages)
    )


def test_a_backed_file_with_masked_names_is_streamed(tmp_path):
    data = cells(TABLE)
    data.var_names = pd.Index(TABLE.columns, dtype="string")
    with anndata.settings.override(allow_write_nullable_strings=True):
        data.write_h5ad(tmp_path / "x.h5ad")
    backed = anndata.read_h5ad(tmp_path / "x.h5ad", backed="r")
    assert "mask" in backed.file["var/_index"]
    assert spca.SparsePCA(cardinality=3).fit(backed)._fields["source"] == str(tmp_path / "x.h5ad")


def test_other_containers_and_layers():
    truth = spca.SparsePCA(cardinality=3).fit_transform(TABLE)
    lazy = dask.array.from_array(TABLE.to_numpy(), chunks=(5, 12)).map_blocks(scipy.sparse.csr_matrix)
    layered = cells(TABLE * 0.5)
    layered.layers["counts"], layered.raw = lazy, cells(TABLE)
    for x, dataset in [
        (lazy, None),
        (pyarrow.Table.from_pandas(TABLE), None),
        (layered, "layers/counts"),
        (layered, "raw/X"),
    ]:
        model = spca.SparsePCA(cardinality=3, dataset=dataset)
        np.testing.assert_allclose(model.fit_transform(x), truth, atol=1e-12)
        np.testing.assert_allclose(model.transform(x), truth, atol=1e-12)
