"""Tables as tools and people write them: known layouts, doubts, decorated numbers, and large files."""

import csv
import io
import json

import numpy as np
import pytest
from harness import read_back, refusal, spca

X = np.random.default_rng(0).integers(0, 3, size=(4, 6))
SAMPLES, GENES = [f"S{i}" for i in range(4)], [f"g{j}" for j in range(6)]


def genes_down(header, annotate, prefix=""):
    return [[*header, *(prefix + name for name in SAMPLES)], *([*annotate(j), *X[:, j]] for j in range(6))]


def samples_down(header, annotate):
    return [[*header, *GENES], *([*annotate(i), *X[i]] for i in range(4))]


def counts_with(names):
    return genes_down(["gene"], lambda j: [GENES[j]]), [[name, 900, 800, 700, 600] for name in names]


HTSEQ, HTSEQ_SUMMARIES = counts_with(["__no_feature", "__ambiguous", "__too_low_aQual"])
STAR, STAR_SUMMARIES = counts_with(["N_unmapped", "N_multimapping", "N_noFeature", "N_ambiguous"])
TOOLS = {
    "featureCounts": [
        ['# Program:featureCounts v2.0.1; Command:"featureCounts" "-a" "x.gtf"'],
        *genes_down(
            "Geneid Chr Start End Strand Length".split(),
            lambda j: [GENES[j], *(["1;1;1", "5;9;20", "8;15;33", "+;+;+"] if j % 3 else [1, 5, 8, "-"]), 40 + j],
        ),
    ],
    "cBioPortal": genes_down(["Hugo_Symbol", "Entrez_Gene_Id"], lambda j: [GENES[j], 100 + j if j else ""]),
    "plink .raw": samples_down("FID IID PAT MAT SEX PHENOTYPE".split(), lambda i: [i // 2, SAMPLES[i], 0, 0, 1, -9]),
    "plink .traw": genes_down("CHR SNP (C)M POS COUNTED ALT".split(), lambda j: [1 + j // 3, GENES[j], 0, j, "A", "T"]),
    "mothur": samples_down(["label", "Group", "numOtus"], lambda i: [0.03, SAMPLES[i], 6]),
    "MaxQuant": genes_down(
        ["Protein IDs", "Majority protein IDs", "Score", "Intensity", "Intensity S0", "Reverse"],
        lambda j: [GENES[j], "P1;P2", 7.5, 99, 98, ""],
        "LFQ intensity ",
    ),
    "QIIME": [["# Constructed from biom file"], *genes_down(["#OTU ID"], lambda j: [GENES[j]])],
    "HTSeq": HTSEQ + HTSEQ_SUMMARIES,
    "STAR": STAR[:1] + STAR_SUMMARIES + STAR[1:],
}


def write(folder, rows, encoding="utf-8", **dialect):
    text = io.StringIO(newline="")
    csv.writer(text, **{"lineterminator": "\n", **dialect}).writerows(rows)
    (folder / "table").write_bytes(text.getvalue().encode(encoding))
    return folder / "table"


def info(path, *options, ranks=1):
    done = spca("info", path, "--json", *options, ranks=ranks)
    return json.loads(done.stdout), [line for line in done.stderr.splitlines() if line.startswith("spca: ")]


@pytest.mark.parametrize("tool", TOOLS)
def test_a_tools_table_reads_right_however_it_is_spelt(tmp_path, tool):
    rows = TOOLS[tool]
    matrix, names, samples = read_back(write(tmp_path, rows, delimiter="\t"), tmp_path, ranks=3)
    assert (matrix.tolist(), names, samples) == (X.tolist(), GENES, SAMPLES)
    shouted = [spaced for row in rows for spaced in ([str(cell).upper() for cell in row], [])]
    for respelt, dialect in [
        (rows, {"delimiter": ",", "lineterminator": "\r\n", "quoting": csv.QUOTE_ALL, "encoding": "utf-8-sig"}),
        (shouted, {"delimiter": ";", "encoding": "utf-16"}),
    ]:
        found, said = info(write(tmp_path, respelt, **dialect))
        assert (found["samples"], found["variables"], found["sum_of_squares"]) == (4, 6, (X**2).sum())
        assert len(said) == 1
        assert f"recognised a table from {tool}" in said[0]


@pytest.mark.parametrize(
    ("text", "variables", "samples", "said"),
    [
        ("Geneid,Chr,Start,End,Length,entrez_id,a,b\ng,1,5,9,4,77,1,2\nh,1,5,9,4,78,3,4\n", "g h", "a b", "entrez_id"),
        (",gene,a,b\n0,g,1,2\n1,h,3,4\n2,__no_feature,9,9\n", "g h", "a b", "HTSeq"),
        ("".join(f"{i}\t1\t2\n" for i in range(300)) + "__no_feature\t9\t9\n", "0 1 2 3 4", "0 1", "HTSeq"),
        ("Year,a,b\n2019,1,2\n2020,3,4\n2021,1,1\nGrand Total,5,7\n", "a b", "2019 2020 2021", "Grand Total"),
        (
            "Protein IDs,Majority protein IDs,Intensity L,Intensity L a,Intensity L b\n#!{Type}T,T,E,E,E\np,p,3,1,2\n",
            "p",
            "L a L b",
            "MaxQuant",
        ),
        ("N_unmapped\t7\t7\t7\nN_noFeature\t1\t5\t2\ng\t4\t1\t3\n", "g", "0 1 2", "three columns"),
        ("gene_id,length,a\ng,400,1\nh,900,2\n", "length a", "g h", "--drop-variables length"),
        ("country,2018,2019,2020,2021\nx,4,9,2,7\ny,5,1,1,8\n", "0 1 2 3", "country x y", "--header yes"),
        ("who,yes,Ambiguous,Not aligned\nx,1,2,3\ny,4,5,7\n", "yes Ambiguous Not aligned", "x y", ""),
        ("sample,Hugo_Symbol,a,b\nx,G,1,2\ny,H,3,4\n", "a b", "x y", "text were left out"),
    ],
)
def test_tables_that_are_nearly_a_tools(tmp_path, text, variables, samples, said):
    (tmp_path / "table").write_text(text)
    found, lines = info(tmp_path / "table")
    assert (" ".join(found["variable_names"]), " ".join(found["sample_names"])) == (variables, samples)
    assert said in " ".join(lines) if said else not lines


def test_options_win_over_a_known_layout(tmp_path):
    path = write(tmp_path, TOOLS["cBioPortal"])
    assert info(path, "--samples-in", "rows")[0]["variable_names"] == SAMPLES
    assert info(path, "--layout", "plain")[0]["variable_names"][0] == "Entrez_Gene_Id"
    assert info(write(tmp_path, TOOLS["HTSeq"]), "--keep-variables", "*,__ambiguous")[0]["variables"] == 7
    assert info(write(tmp_path, TOOLS["plink .raw"]), "--keep-samples", "family=1")[0]["sample_names"] == ["S2", "S3"]
    assert info(write(tmp_path, TOOLS["plink .traw"]), "--drop-variables", "chromosome=2")[0]["variables"] == 3


VALUES = np.round(np.random.default_rng(1).uniform(1, 9, size=(12, 9)), 2)
NAMES = [f"v{j}" for j in range(9)]


def with_column(name, values):
    return [["who", *NAMES, name], *([f"s{i}", *row, value] for i, (row, value) in enumerate(zip(VALUES, values)))]


def with_rows(names, extra=()):
    return [["who", *NAMES], *([name, *row] for name, row in zip(names, [*VALUES, *extra]))]


PEOPLE = [f"s{i}" for i in range(12)]
FLAGGED = [[*row[:5], "+", *row[6:]] if row[0] == "g2" else row for row in TOOLS["MaxQuant"]]
DOUBTS = [
    (with_column("patient_id", range(500, 900, 7)), "identifier", "--drop-variables patient_id"),
    (with_column("n", range(1, 13)), "counts the rows", "--drop-variables n"),
    (with_column("when", range(20210301, 20210329, 2)), "YYYYMMDD", "--drop-variables when"),
    (with_column("born", [1950, 1987, 2001] * 4), "years", "--drop-variables born"),
    (with_column("all", VALUES.sum(axis=1).round(2)), "total of the other columns", "--drop-variables all"),
    (with_rows([*PEOPLE, "pool"], [VALUES.sum(axis=0).round(2)]), "total of the rows", "--drop-samples pool"),
    (with_rows(["Sum", *PEOPLE]), "named as a total", "--drop-samples Sum"),
    ([np.linspace(1800.25, 1700, 9), *VALUES], "wavelengths", "--header yes"),
    (with_rows([f"ENSG000001{i:05}" for i in range(12)]), "named like genes", "--samples-in columns"),
    (with_rows(["Actb", "Cd4", "Rpl13", "Slc2a1", *PEOPLE]), "such as Actb", "--samples-in rows"),
    (FLAGGED, "flagged", "--drop-variables Reverse=+"),
]


@pytest.mark.parametrize(("rows", "evidence", "option"), DOUBTS)
def test_a_doubt_is_voiced_once_and_its_option_silences_it(tmp_path, rows, evidence, option):
    path = write(tmp_path, rows)
    warnings = [line for line in info(path, ranks=2)[1] if "warning" in line]
    assert len(warnings) == 1
    assert evidence in warnings[0]
    assert option in warnings[0]
    assert not [line for line in info(path, *option.split())[1] if "warning" in line]


def test_clean_tables_are_quiet(tmp_path):
    counts = np.random.default_rng(2).poisson(2000, size=(30, 9))
    for rows in (with_rows(PEOPLE), VALUES, [["ID1", "MID", "total phenols", *NAMES[3:]], *counts], np.sort(VALUES)):
        assert info(write(tmp_path, rows))[1] == []


def test_a_name_in_advice_stays_text_in_a_shell(tmp_path):
    said = info(write(tmp_path, with_column("it's $(x) id", range(0, 99, 3))))[1]
    assert "--drop-variables 'it'\\''s $(x) id'" in said[0]


@pytest.mark.parametrize(
    ("text", "expected", "said"),
    [
        ('a,b\n"$1,200.50",-$3\n($4.00),$ 5\n', [[1200.5, -3], [-4, 5]], "currency"),
        ("a;b\n1,5 €;12,5%\n2,25 €;-3%\n", [[1.5, 12.5], [2.25, -3]], "12% is 12"),
        ("a;b\n$1,200;$300\n$5;$6\n", [[1200, 300], [5, 6]], "currency"),
        ("price,a\n$0.50,1\n$0.75,2\n", [[0.5, 1], [0.75, 2]], "currency"),
        ("5%,50%\n1,2\n3,4\n", [[1, 2], [3, 4]], ""),
        ("[[1. 2.]\n [3. 4.]]\n", [[1, 2], [3, 4]], ""),
        ("[1, -2],\n[3, 4]\n", [[1, -2], [3, 4]], ""),
        ("400\t402\n1\t.5\t.6\n2\t.7\t.8\n", [[0.5, 0.6], [0.7, 0.8]], ""),
        ("x,a,b\nr,1,2\ns,3,4\n\nSource: a survey, 2020\nProvisional\n", [[1, 2], [3, 4]], "2 line(s) under the table"),
        ("x,a,b\nr,1,2\ns,3,4\nNote: rounded,,\n", [[1, 2], [3, 4]], "footnotes"),
        ("x,a,b\nr,1,2\ns,3,4\nsample t,,\n", [[1, 2], [3, 4], [np.nan, np.nan]], ""),
        ("x,a,b\nr,1,2\nNote 1,,\ns,3,4\n", [[1, 2], [np.nan, np.nan], [3, 4]], ""),
    ],
)
def test_decorated_numbers_and_footers(tmp_path, text, expected, said):
    (tmp_path / "table").write_text(text)
    np.testing.assert_array_equal(read_back(tmp_path / "table", tmp_path)[0], expected)
    lines = info(tmp_path / "table")[1]
    assert said in lines[0] if said else not lines


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a,b\n1,2\n(3),4\n5,6\n", "brackets"),
        ("a,b\n0.1,2\n30%,4\n0.5,6\n", "percent"),
        ("a;b\n1.200 €;3\n5 €;6\n", "--decimal"),
        ("a\n$1\n€2\n", "currency"),
        ("a,b\n1,2\n<0.01,4\n5,6\n", "limit"),
        ("[[1. 2.\n 3.]\n [4. 5.\n 6.]]\n", "one whole list"),
        ("[[1, ..., 3],\n [4, ..., 6]]\n", "not printed"),
        ("x,a,b\nr,1,2\ns,3,4\nsample t,5", "line 4"),
        ("x,a,b\nr,1,2\nSource: none of it\ns,3,4\n", "line 3"),
        ("!Series_title\tx\n!series_matrix_table_begin\nID_REF\ts\n!series_matrix_table_end\n", "supplementary"),
    ],
)
def test_what_is_not_plain_gets_its_cause(tmp_path, text, cause):
    (tmp_path / "table").write_text(text)
    assert cause in refusal("info", tmp_path / "table")


LARGE = np.random.default_rng(3).normal(size=(4000, 40)) * 10.0 ** np.arange(-20, 20)
LARGE[:, ::2] = np.random.default_rng(4).normal(size=(4000, 20)).round(5) * 1000


def large_rows():
    return [["", *(f"v{j}" for j in range(40))], *([f"s{i}", *map(repr, row.tolist())] for i, row in enumerate(LARGE))]


@pytest.mark.parametrize("ranks", [1, 2, 3, 4])
def test_ranks_share_a_large_table_and_every_value_is_exact(tmp_path, ranks):
    path = write(tmp_path, [*large_rows(), [], ["Source: made up"]], lineterminator="\r\n")
    matrix, _, samples = read_back(path, tmp_path, "--drop-samples s*7", ranks=ranks)
    kept = [i for i in range(4000) if i % 10 != 7]
    np.testing.assert_array_equal(matrix, LARGE[kept])
    assert samples == [f"s{i}" for i in kept]
    matrix = read_back(path, tmp_path, "--samples-in columns --drop-variables s*7", ranks=ranks)[0]
    np.testing.assert_array_equal(matrix, LARGE[kept].T)


def test_a_large_table_with_line_ends_in_its_cells_or_a_fault_reads_as_on_one_rank(tmp_path):
    rows = large_rows()
    broken = [[row[0] + "\n" + ",".join(["x"] + ["1"] * 40) + "\nend", *row[1:]] for row in rows[1:]]
    np.testing.assert_array_equal(read_back(write(tmp_path, rows[:1] + broken), tmp_path, ranks=4)[0], LARGE)
    rows[3500][7] = "oops"
    assert "line 3501: 'oops' in column v6" in refusal("info", write(tmp_path, rows), ranks=3)
    rows[3500] = rows[3500][:9]
    assert "line 3501: this row has 9 cells" in refusal("info", write(tmp_path, rows), ranks=3)
