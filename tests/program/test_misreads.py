"""Layouts, types and codes that could be read wrongly in silence."""

import json

import h5py
import netCDF4
import numcodecs
import numpy as np
import openpyxl
import pytest
import scipy.io
import scipy.sparse
import zarr
from cohorts import CALLS, write_bed
from harness import correlated, fit, fit_file, load, read_back, refusal, save, spca, summary

VALUES = np.round(np.abs(correlated(8, 5)) + 0.125, 3)
SAMPLES, GENES = [f"s{i}" for i in range(8)], [f"g{j}" for j in range(5)]
TEXT = h5py.string_dtype()


def said(path, *options, ranks=1):
    return spca("info", path, *options, ranks=ranks).stderr


def assert_reads(path, folder, options="", ranks=1, values=VALUES, genes=GENES, samples=SAMPLES):
    found = read_back(path, folder, options, ranks)
    np.testing.assert_allclose(found[0], values)
    assert found[1:] == (genes, samples)


def scores_of(path, folder, *options, ranks=1):
    done = spca("transform", path, "--result", folder / "result.h5", "-o", folder / "s.h5", *options, ranks=ranks)
    return load(folder / "s.h5")["scores"], done.stderr


@pytest.mark.parametrize("has_top", [True, False])
def test_an_anndata_in_a_group_has_its_own_names_and_colours(tmp_path, has_top):
    with h5py.File(tmp_path / "x.h5mu", "w") as file:
        for home, order in [("mod/rna/", slice(None))] + [("", slice(None, None, -1))] * has_top:
            file[home + "obs/_index"], file[home + "var/_index"] = (
                np.array(SAMPLES[order], TEXT),
                np.array(GENES[order], TEXT),
            )
            file[home + "obs/_kind"] = np.array([home[:3] + "a", "b"] * 4, TEXT)
        file["mod/rna/X"] = VALUES
    options = "--dataset mod/rna/X" * has_top
    assert_reads(tmp_path / "x.h5mu", tmp_path, options, 3)
    assert (
        summary("info", tmp_path / "x.h5mu", *options.split(), "--keep-samples", "_kind=b")["sample_names"]
        == SAMPLES[1::2]
    )
    fit_file(tmp_path / "x.h5mu", options + " -k 2 -m 2", tmp_path)
    spca("report", tmp_path / "result.h5", "--color-by", "_kind", "-o", tmp_path / "r.html")
    assert ">moda<" in (tmp_path / "r.html").read_text()


@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF4"])
@pytest.mark.parametrize("holder", ["station", "station_name"])
@pytest.mark.parametrize("levels", [(), ("level",)])
def test_texts_of_single_letters_name_the_stations(tmp_path, kind, holder, levels):
    with netCDF4.Dataset(tmp_path / "x.nc", "w", format=kind) as file:
        for name, size in {"time": 8, "level": 1, "station": 5, "letters": 4}.items():
            file.createDimension(name, size)
        file.createVariable(holder, "S1", ("station", "letters"))[:] = np.array(GENES, "S4").view("S1").reshape(5, 4)
        rain = file.createVariable("rain", "f8", ("time", *levels, "station"))
        rain[:], rain.coordinates = VALUES.reshape(rain.shape), holder
    names = [f"level=0 station={name}" for name in GENES] if levels else GENES
    assert_reads(tmp_path / "x.nc", tmp_path, "--dataset rain", 2, genes=names, samples=None)


@pytest.mark.parametrize(
    ("matrix", "cells", "genes", "is_turned"),
    [
        ("cells_x_genes.mtx", "cells_x_genes.barcodes.txt", "cells_x_genes.genes.txt", False),
        ("GSM1_a-matrix.mtx", "GSM1_a-barcodes.tsv", "GSE9_features.tsv", True),
        ("GSM1_counts.mtx", "GSM1.cells.txt", "genes.txt", True),
    ],
)
def test_lists_beside_a_matrix_name_it(tmp_path, matrix, cells, genes, is_turned):
    scipy.io.mmwrite(tmp_path / matrix, scipy.sparse.coo_matrix(VALUES.T if is_turned else VALUES))
    for name, lines in {cells: SAMPLES, genes: GENES, "GSM2_genes.tsv": SAMPLES[:5], "GSM2_matrix.mtx": []}.items():
        (tmp_path / name).write_text("\n".join(lines))
    assert_reads(tmp_path / matrix, tmp_path, ranks=2)
    assert genes in refusal("convert", tmp_path / matrix, "-o", tmp_path / genes)
    (tmp_path / genes).write_text("one\n")
    assert "do not fit" in said(tmp_path / matrix)


def test_matching_by_position_is_said(tmp_path):
    fit(tmp_path, VALUES, "-k 2")
    assert "by position" not in scores_of(tmp_path / "data.h5", tmp_path)[1]
    assert "by position" in scores_of(save(tmp_path / "new.h5", VALUES, GENES), tmp_path)[1]
    (tmp_path / "a.csv").write_text("id,age\n" + "".join(f"s{i},{i * i}\n" for i in range(8)))
    assert "by position" in "".join(
        fit(tmp_path, VALUES, f"-k 2 --covariates age --annotations {tmp_path}/a.csv")["warnings"]
    )


def sheet(path, rows, merged=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(path)
    return path


@pytest.mark.parametrize("title", [[], [["A title"], []]])
def test_numerals_that_a_sheet_stores_as_text_are_names(tmp_path, title):
    ids, genes = [f"{7 * i:04}" for i in range(8)], [str(7157 - 9 * j) for j in range(5)]
    rows = [[name, *row[:2], str(i % 3), *row[2:]] for i, (name, row) in enumerate(zip(ids, VALUES.tolist()))]
    path = sheet(tmp_path / "x.xlsx", [*title, ["mouse", *genes[:2], "cage", *genes[2:]], *rows])
    assert_reads(path, tmp_path, ranks=2, genes=genes, samples=ids)
    assert "cage" in said(path)
    assert summary("info", path, "--keep-variables", "cage,*", "--row-names", "no")["variables"] == 7
    assert_reads(sheet(path, [*title, genes, *VALUES.tolist()]), tmp_path, genes=genes, samples=None)


def test_a_merged_cell_stands_in_each_place_that_it_covers(tmp_path):
    rows = [[name, "ab"[i // 4], *row] for i, (name, row) in enumerate(zip(SAMPLES, VALUES.tolist()))]
    path = sheet(
        tmp_path / "x.xlsx", [["Title"], ["id", "kind", *GENES], *rows], ["A1:G1", "B3:B6", "B7:B10", "F9:G10"]
    )
    truth = VALUES.copy()
    truth[6:, 3:] = truth[6, 3]
    assert_reads(path, tmp_path, "--keep-samples kind=b", 2, truth[4:], samples=SAMPLES[4:])
    assert "3 number(s)" in said(path)


def spellings(rows, folder):
    for number, (separator, end, quote, encoding) in enumerate(
        [("\t", "\n", "", "utf-8"), (",", "\r\n", '"', "utf-8-sig"), (";", "\n", "", "utf-16")]
    ):
        text = "".join(separator.join(f"{quote}{cell}{quote}" for cell in row) + end for row in rows)
        (folder / f"{number}.txt").write_bytes(text.encode(encoding))
        yield folder / f"{number}.txt"
    yield sheet(folder / "x.xlsx", rows)


@pytest.mark.parametrize("classes", [["KO", "WT"] * 4, [0, 1] * 4])
def test_samples_in_columns_under_a_row_of_classes(tmp_path, classes):
    rows = [["Sample", *SAMPLES], ["Label", *classes], *([name, *row] for name, row in zip(GENES, VALUES.T.tolist()))]
    for path in spellings(rows, tmp_path):
        assert_reads(path, tmp_path, f"--keep-samples Label={classes[1]}", values=VALUES[1::2], samples=SAMPLES[1::2])
    assert summary("info", path, "--layout", "plain")["variables"] == 8


@pytest.mark.parametrize("measure", ["MaxLFQ Intensity", "Intensity", "MaxLFQ.Intensity"])
def test_only_one_measure_of_fragpipe_is_data(tmp_path, measure):
    others = [f"{name} {kind}" for kind in ("Spectral Count", "Total Intensity") for name in SAMPLES]
    head = ["Protein", "Protein ID", "Entry Name", "Protein Length", "Protein Probability", *others]
    rows = [["p", name, "e", 300, 1, *range(16), *row] for name, row in zip(GENES, VALUES.T.tolist())]
    for path in spellings([[*head, *(f"{name} {measure}" for name in SAMPLES)], *rows], tmp_path):
        assert_reads(path, tmp_path)


@pytest.mark.parametrize("head", [["Run", "Protein.Group", "Quantity", "RT"], ["well", "dye", "signal"]])
def test_a_table_in_long_form_is_named(tmp_path, head):
    rows = [
        [sample, gene, VALUES[i, j], 1.5][: len(head)]
        for i, sample in enumerate(SAMPLES)
        for j, gene in enumerate(GENES)
    ]
    for path in spellings([head, *rows], tmp_path):
        assert "long form" in said(path)
    assert "long form" not in said(path, "--keep-variables", "*")


@pytest.mark.parametrize("separator", ["|", " | ", "\t", ",", " "])
@pytest.mark.parametrize("count", ["(8 rows)", "\n(8 rows affected)", "8 rows in set (0.01 sec)", "8 rows selected."])
def test_a_shell_ends_its_table_with_a_count(tmp_path, separator, count):
    lines = [separator.join(map(str, row)) for row in [GENES, *VALUES]]
    (tmp_path / "x.txt").write_text("\n".join([lines[0], "-----+-----", *lines[1:], count, ""]))
    assert_reads(tmp_path / "x.txt", tmp_path, samples=None)


@pytest.mark.parametrize("code", [9, -1, -9])
def test_a_code_among_genotypes_is_doubted(tmp_path, code):
    np.savetxt(tmp_path / "x.txt", np.nan_to_num(CALLS, nan=code), "%d")
    assert f"--missing-values {code}" in said(tmp_path / "x.txt", ranks=2).replace("=", " ")
    assert summary("info", tmp_path / "x.txt", "--missing-values", code)["missing"] == np.isnan(CALLS).sum()
    np.savetxt(tmp_path / "x.txt", np.nan_to_num(CALLS) - 1, "%d")
    assert "warning" not in said(tmp_path / "x.txt")


def test_the_versions_of_era5_are_one_field(tmp_path):
    with netCDF4.Dataset(tmp_path / "x.nc", "w") as file:
        for name, size in {"time": 8, "expver": 2, "y": 1, "x": 5}.items():
            file.createDimension(name, size)
        file.createVariable("expver", "i4", ("expver",))[:] = [1, 5]
        field = file.createVariable("t", "i4", ("time", "expver", "y", "x"), fill_value=-7)
        field.scale_factor = 0.001
        field[:6, 0, 0], field[6:, 1, 0] = VALUES[:6], VALUES[6:]
    assert_reads(tmp_path / "x.nc", tmp_path, ranks=3, genes=[f"y=0 x={j}" for j in range(5)], samples=None)
    assert summary("info", tmp_path / "x.nc", "--keep-variables", "expver=1")["missing"] == 10


def vcf(path, records, people):
    head = '##fileformat=VCFv4.3\n##FORMAT=<ID=GT,Number=1,Type=String,Description="">\n'
    head += '##FORMAT=<ID=DS,Number=A,Type=Float,Description="">\n'
    lines = ["#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT " + " ".join(f"id{i}" for i in range(people)), *records]
    path.write_text(head + "".join("\t".join(line.split()) + "\n" for line in lines))
    return path


def test_dosages_beside_calls(tmp_path):
    records = {
        "1 1 a A G . . . GT:DS 0/1 ./.:1.5 1/1:. ./.": [1, 1.5, 2, np.nan],
        "1 2 b A G . . . GT 0/1 0/0 1/1 ./.": [1, 0, 2, np.nan],
        "X 3 c A G . . . GT:DS .:0.75 1 ./.:1.5 0/1": [1.5, 2, 1.5, 1],
        "X 4 d A G . . . GT:DS .:0.75 .:1.5 0/0 0/1": [0.75, 1.5, 0, 1],
        "2 5 e A G . . . GT:DS .:0.75 1/1 0/0 0/1": [0.75, 2, 0, 1],
    }
    found = read_back(vcf(tmp_path / "x.vcf", records, 4), tmp_path, "--dataset DS", 2)[0]
    np.testing.assert_array_equal(found.T, list(records.values()))


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize("ids", [".", "rs{j}", "{c}_{p}_b38"])
def test_variants_without_ids_match_by_place_and_alleles(tmp_path, ranks, ids):
    calls = np.nan_to_num(CALLS[:, :12]).astype(int)
    bed = write_bed(tmp_path, calls)
    (tmp_path / "x.bim").write_text("".join(f"{[1, 23][j // 6]} . 0 {j + 100} A G\n" for j in range(12)))
    result = fit_file(bed, "-k 12", tmp_path)
    records = []
    for j in range(11, -1, -1):
        chromosome, alleles = ["chr1", "chrX"][j // 6], ["G A", "A G", "G A,<NON_REF>"][j % 3]
        texts = [["0/0", "0/1", "1/1"][2 - call if j % 3 == 1 else call] for call in calls[:, j]]
        records.append(
            f"{chromosome} {j + 100} {ids.format(j=j, c=chromosome, p=j + 100)} {alleles} . . . GT {' '.join(texts)}"
        )
    scores, warnings = scores_of(vcf(tmp_path / "y.vcf", records, 83), tmp_path, ranks=ranks)
    np.testing.assert_allclose(scores, result["scores"], atol=1e-12)
    assert "4 have their alleles swapped and were flipped, 0 are absent" in warnings


def test_plinks_other_spellings(tmp_path):
    bed = write_bed(tmp_path, CALLS[:, :6], [25, 25, 23, 23, 25, 25])
    (tmp_path / "x.bim").write_bytes((tmp_path / "x.bim").read_bytes().replace(b" 0 ", b" ").replace(b"rs2", b"r\xe92"))
    (tmp_path / "x.fam").write_text("".join(f"0 id{i} 0 0 {'12MFmf'[i % 6]} -9 1.5 2\n" for i in range(83)))
    result = fit_file(bed, "-k 6 --prune 0.99 --covariates sex", tmp_path, 3)
    assert list(result["position"]) == [1 + 10**7 * j for j in range(6)]
    with h5py.File(tmp_path / "result.h5") as file:
        assert list(file["covariates/level"]) == [b"1", b"2"]
    assert [summary("info", bed, "--keep-samples", f"sex={sex}")["samples"] for sex in "1MF"] == [42, 42, 41]
    spca("export", tmp_path / "result.h5", "--plink-score", tmp_path / "w")
    assert b"\nr\xe92\t" in (tmp_path / "w").read_bytes()


def test_a_line_that_lost_a_field_is_not_taken_for_a_short_one(tmp_path):
    bed = write_bed(tmp_path, CALLS[:, :2])
    (tmp_path / "x.bim").write_text("1 a 0 1000 A\n1 b 0 2000 C\n")
    assert "5 fields" in refusal("info", bed)


def test_a_wide_window_of_zstd(tmp_path):
    text = "\n".join(",".join(map(str, row)) for row in [GENES, *VALUES]).encode()
    # A frame with a window of 2^31 bytes, and one block that is not packed.
    frame = b"\x28\xb5\x2f\xfd\0" + bytes([21 << 3]) + (len(text) << 3 | 1).to_bytes(3, "little") + text
    (tmp_path / "x.zst").write_bytes(frame)
    assert_reads(tmp_path / "x.zst", tmp_path, samples=None)
    (tmp_path / "x.zst").write_bytes(frame[:-1])
    assert "cut short" in refusal("info", tmp_path / "x.zst")


def test_biom(tmp_path):
    lines = scipy.sparse.csr_matrix(VALUES)
    with h5py.File(tmp_path / "x.biom", "w") as file:
        file["sample/ids"], file["observation/ids"] = np.array(SAMPLES, TEXT), np.array(GENES, TEXT)
        for part in ("data", "indices", "indptr"):
            file[f"sample/matrix/{part}"] = getattr(lines, part)
    assert_reads(tmp_path / "x.biom", tmp_path, ranks=3)
    (tmp_path / "x.biom").write_text(json.dumps({"id": None, "format": "Biological Observation Matrix 1.0.0"}))
    assert "biom convert" in refusal("info", tmp_path / "x.biom")


@pytest.fixture
def store(tmp_path):
    root = zarr.open_group(str(tmp_path / "x.zarr"), "w")
    lines = scipy.sparse.csr_matrix(VALUES)
    root.create_group("X").attrs.update({"encoding-type": "csr_matrix", "shape": [8, 5], "limit": float("nan")})
    for part in ("data", "indices", "indptr"):
        root["X"].array(part, getattr(lines, part), chunks=4)
    for frame, names in {"obs": SAMPLES, "var": GENES}.items():
        root.create_group(frame).array("_index", names, dtype=object, object_codec=numcodecs.VLenUTF8(), chunks=4)
    return tmp_path / "x.zarr"


@pytest.mark.parametrize("chunk", ["X/indices/3", "X/indptr/0", "X/indptr/1", "obs/_index/1", "var/_index/1"])
def test_a_lost_chunk_is_refused(store, tmp_path, chunk):
    assert_reads(store, tmp_path)
    (store / chunk).unlink()
    message = refusal("info", store, ranks=2)
    assert "lacks its chunk" in message and chunk[:-2] in message


def test_a_lost_chunk_of_stored_values_is_doubted(store):
    assert "warning" not in said(store)
    (store / "X/data/2").unlink()
    assert "lacks 1 chunk(s)" in said(store)


@pytest.mark.parametrize(
    ("dtype", "fill", "value"),
    [("<i4", None, 0), ("<f4", "0x3fc00000", 1.5), ("<f2", "0xc000", -2), ("<f8", "0x7ff8000000000000", np.nan)],
)
def test_other_fill_values(tmp_path, dtype, fill, value):
    zarr.open(str(tmp_path / "x.zarr"), "w", shape=(4, 2), chunks=(2, 2), dtype=dtype)[:2] = 3
    description = tmp_path / "x.zarr/.zarray"
    description.write_text(json.dumps(json.loads(description.read_text()) | {"fill_value": fill}))
    assert_reads(tmp_path / "x.zarr", tmp_path, values=[[3, 3]] * 2 + [[value] * 2] * 2, genes=None, samples=None)
