"""Excel workbooks, from openpyxl, from XlsxWriter, and with XML that neither writes."""

import gzip
import zipfile
from datetime import datetime

import numpy as np
import pytest
from harness import fit_file, read_back, refusal, summary

openpyxl = pytest.importorskip("openpyxl")
xlsxwriter = pytest.importorskip("xlsxwriter")

X = np.random.default_rng(0).normal(size=(8, 4)).round(3)
ROWS = [["id", "a", 'b "2"', "c, d", "é"], *([f"s{i}", *row] for i, row in enumerate(X.tolist()))]


def workbook(folder, sheets, hidden=(), **settings):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, value in settings.items():
        setattr(book, name, value)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(row)
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx"


def with_parts(folder, parts):
    with zipfile.ZipFile(workbook(folder, {"S": ROWS})) as old:
        parts = {**{name: old.read(name) for name in old.namelist()}, **parts}
    with zipfile.ZipFile(folder / "edited.xlsx", "w", zipfile.ZIP_DEFLATED) as new:
        for name, data in parts.items():
            new.writestr(name, data)
    return folder / "edited.xlsx"


def with_rows(folder, xml, before=""):
    return with_parts(
        folder, {"xl/worksheets/sheet1.xml": f"{before}<worksheet><sheetData>{xml}</sheetData></worksheet>"}
    )


def warnings_of(path, folder, options=""):
    return fit_file(path, f"-k 2 {options}", folder)["warnings"]


@pytest.mark.parametrize("ranks", [1, 3])
def test_a_sheet_with_a_title_and_margins(tmp_path, ranks):
    rows = [[], [None, None, "A title"], [], *([None, None, *row] for row in ROWS)]
    x, variables, samples = read_back(workbook(tmp_path, {"S": rows}), tmp_path, "--drop-samples s0", ranks)
    np.testing.assert_array_equal(x, X[1:])
    assert (variables, samples[0]) == (ROWS[0][1:], "s1")


def test_a_gzipped_workbook(tmp_path):
    (tmp_path / "book.xlsx.gz").write_bytes(gzip.compress(workbook(tmp_path, {"S": ROWS}).read_bytes()))
    np.testing.assert_array_equal(read_back(tmp_path / "book.xlsx.gz", tmp_path)[0], X)


def test_the_choice_of_sheet(tmp_path):
    path = workbook(tmp_path, {"Empty": [], "Old": ROWS[:4], "Data": ROWS, "More": ROWS[:6]}, hidden=["Old"], active=2)
    (warning,) = warnings_of(path, tmp_path)
    assert "read sheet 'Data'" in warning
    assert "'Old' (hidden), 'More'" in warning
    assert not warnings_of(path, tmp_path, "--dataset Data")
    found = summary("info", path, "--dataset", "4")
    assert (found["format"], found["dataset"], found["samples"]) == ("Excel", "More", 5)
    assert "Empty, Old, Data, More" in refusal("info", path, "--dataset", "x", ranks=3)
    assert "is empty" in refusal("info", path, "--dataset", "Empty")


def test_rich_text_formulas_errors_and_gaps(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "b.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["two\r\nlines", "", "flag", "_x000D_"])
        sheet.write_rich_string(0, 1, "CD", book.add_format({"bold": True}), "19")
        sheet.write_row(1, 0, [1, 2, True, 3])
        sheet.write_row(2, 0, [None, 4, False])
        sheet.write_row(4, 0, [5, None, True, 7])
        sheet.write_formula(4, 1, "=2*3", book.add_format({"num_format": '[Red]0.0 "days"'}), 6)
        sheet.write_formula(2, 0, "=NA()", None, "#N/A")
    x, variables, _ = read_back(tmp_path / "b.xlsx", tmp_path)
    np.testing.assert_array_equal(x, [[1, 2, 3], [np.nan, 4, np.nan], [5, 6, 7]])
    assert variables == ["two  lines", "CD19", "_x000D_"]


def test_prefixes_inline_strings_and_cells_without_addresses(tmp_path):
    names = "".join(f'<x:c t="inlineStr"><x:is><x:t>{n}</x:t><x:rPh><x:t>no</x:t></x:rPh></x:is></x:c>' for n in "pq")
    rows = "".join(f"<x:row><x:c><x:v>{i}</x:v></x:c>\n<x:c><x:v>{i}E-1</x:v></x:c></x:row>" for i in (1, 2))
    xml = f'<x:worksheet xmlns:x="x"><x:sheetData><x:row>{names}</x:row>{rows}</x:sheetData></x:worksheet>'
    x, variables, _ = read_back(with_parts(tmp_path, {"xl/worksheets/sheet1.xml": xml}), tmp_path)
    assert (x.tolist(), variables) == ([[1, 0.1], [2, 0.2]], ["p", "q"])


@pytest.mark.parametrize("epoch", [datetime(1899, 12, 30), datetime(1904, 1, 1)])
def test_dates_are_never_data(tmp_path, epoch):
    rows = [["day", "a", "b", "c", "d", "sent"]]
    rows += [[datetime(2024, 3, i + 1), *row, datetime(2024, 5, 1, i)] for i, row in enumerate(X.tolist())]
    x, _, samples = read_back(workbook(tmp_path, {"S": rows}, epoch=epoch), tmp_path)
    np.testing.assert_array_equal(x, X)
    assert samples[0] == "2024-03-01"


@pytest.mark.parametrize(("row", "column", "address"), [(0, 2, "C1"), (1, 0, "A2"), (8, 0, "A9")])
def test_names_that_became_dates_get_one_warning(tmp_path, row, column, address):
    rows = [list(cells) for cells in ROWS]
    rows[row][column] = datetime(2024, 3, 1)
    (warning,) = warnings_of(workbook(tmp_path, {"S": rows}), tmp_path)
    assert f"2024-03-01 in cell {address}" in warning


def test_a_decimal_comma_is_only_for_numbers_stored_as_text(tmp_path):
    path = workbook(tmp_path, {"S": [["a", "b"], [1.234, "2,5"], [3.456, "1,125"]]})
    assert read_back(path, tmp_path, "--decimal comma")[0].tolist() == [[1.234, 2.5], [3.456, 1.125]]


def test_formulas_that_were_never_calculated(tmp_path):
    assert "cell B10 has a formula" in refusal("info", workbook(tmp_path, {"S": [*ROWS, ["x", "=1+1"]]}))
    with xlsxwriter.Workbook(tmp_path / "b.xlsx") as book:
        sheet = book.add_worksheet()
        for i, row in enumerate([*ROWS, ["x", "=1+1", 1, 2, 3]]):
            sheet.write_row(i, 0, row)
    assert "never calculated" in warnings_of(tmp_path / "b.xlsx", tmp_path)[0]


BAD_ROWS = {
    "out of order": '<row r="2"/><row r="1"/>',
    "16,384": '<row><c r="XFE1"><v>1</v></c></row>',
    "string that is missing": '<row><c t="s"><v>99</v></c></row>',
    "is damaged": "<row><c>",
    "limit of 64": "<a>" * 100,
    "tag that is longer": f'<row x="{"a" * 1_200_000}"/>',
    "cell of the workbook is longer": f"<row><c><v>{'1' * 1_200_000}</v></c></row>",
    "300 times": '<row><c><v>1</v></c><c r="XFD"><v>1</v></c></row>' * 10_000,
}


@pytest.mark.parametrize("message", BAD_ROWS)
def test_bad_sheets_and_limits(tmp_path, message):
    assert message in refusal("info", with_rows(tmp_path, BAD_ROWS[message]))


def test_other_refusals(tmp_path):
    assert "DTD" in refusal("info", with_rows(tmp_path, "&a;", before='<!DOCTYPE w [<!ENTITY a "b">]>'))
    assert "1,000" in refusal("info", with_parts(tmp_path, {"xl/workbook.xml": f"<w>{'<sheet/>' * 1001}</w>"}))
    assert ".xlsb" in refusal("info", with_parts(tmp_path, {"xl/workbook.bin": ""}))
    assert ".ods" in refusal("info", with_parts(tmp_path, {"mimetype": "", "content.xml": ""}))
    (tmp_path / "old.xls").write_bytes(b"\xd0\xcf\x11\xe0" + bytes(600))
    assert "save it as .xlsx" in refusal("info", tmp_path / "old.xls")
