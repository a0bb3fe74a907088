#include "io/workbook/cell_reader.hpp"

#include "core/checks.hpp"
#include "io/text/line_reader.hpp"
#include "io/workbook/dates.hpp"

namespace spca {
namespace {

// Excel's own limits.
constexpr Index kLastSheetRow = 1'048'576;
constexpr Index kLastSheetColumn = 16'384;

/// Removes the letters from the start of an address such as B7, and returns their column.
Index take_column(std::string_view& address) {
  Index column = 0;
  for (; !address.empty() && address[0] >= 'A' && address[0] <= 'Z' && column <= kLastSheetColumn;
       address.remove_prefix(1))
    column = 26 * column + (address[0] - 'A' + 1);
  return column;
}

/// From a range such as B7:C9.
std::optional<MergedCells> merged_cells(std::string_view range) {
  std::string_view first = range.substr(0, range.find(':'));
  std::string_view last = range.substr(range.find(':') + 1);
  const Index left = take_column(first);
  const Index right = take_column(last);
  const MergedCells cells{parse_whole(first).value_or(0), left, parse_whole(last).value_or(0), right};
  return cells.top >= 1 && cells.top <= cells.bottom && cells.bottom <= kLastSheetRow && left >= 1 && left <= right &&
                 right <= kLastSheetColumn
             ? std::optional(cells)
             : std::nullopt;
}

}  // namespace

std::string SheetCell::address() const {
  std::string letters;
  for (Index rest = column; rest > 0; rest = (rest - 1) / 26)
    letters.insert(0, 1, static_cast<char>('A' + (rest - 1) % 26));
  return letters + std::to_string(row);
}

CellReader::CellReader(const Workbook& book, const Sheet& sheet, std::function<void(const SheetCell&)> visit)
    : XmlReader(book.archive.open(sheet.member)), book_(book), sheet_(sheet), visit_(std::move(visit)) {}

void CellReader::on_open(const XmlTag& tag) {
  is_in_data_ |= tag.name == "sheetData";
  if (tag.name == "mergeCell") {
    const std::optional<MergedCells> cells = merged_cells(tag["ref"]);
    if (!cells)
      refuse("{}, sheet '{}': '{}' is no range of cells to merge; the file is damaged", book_.archive.path(),
             sheet_.name, excerpt(tag["ref"]));
    merged_.push_back(*cells);
  }
  if (!is_in_data_) return;
  content_.open(tag.name);
  if (tag.name == "c") begin_cell(tag);
  cell_.is_formula |= tag.name == "f";
  if (tag.name != "row") return;
  const Index row = tag["r"].empty() ? cell_.row + 1 : parse_whole(tag["r"]).value_or(0);
  if (row <= cell_.row || row > kLastSheetRow)
    fail("is followed by a row that is out of order, or past the limit of 1,048,576");
  cell_ = {row};
}

void CellReader::on_close(std::string_view name) {
  content_.close(name);
  if (is_in_data_ && name == "c") end_cell();
  is_in_data_ &= name != "sheetData";
}

void CellReader::on_text(std::string_view text) { content_.add(text); }

void CellReader::begin_cell(const XmlTag& tag) {
  std::string_view address = tag["r"];
  const Index column = address.empty() ? cell_.column + 1 : take_column(address);
  if (column <= cell_.column || column > kLastSheetColumn || cell_.row == 0 ||
      (!address.empty() && parse_whole(address) != cell_.row))
    fail("is followed by a cell that is out of order, or past the limit of 16,384 columns");
  cell_ = {cell_.row, column};
  type_ = tag["t"];
  const Index style = parse_whole(tag["s"]).value_or(0);
  has_date_style_ = style >= 0 && style < std::ssize(book_.style_is_date) && book_.style_is_date[style];
}

void CellReader::end_cell() {
  std::string text = content_.take();
  if (text.empty() && cell_.is_formula && type_ != "str")
    fail("has a formula that was never calculated; open the workbook in a spreadsheet, and save it");
  if (text.empty()) return;
  if (type_ == "s") {
    const Index index = parse_whole(text).value_or(-1);
    if (index < 0 || index >= std::ssize(book_.shared_strings))
      fail("names a string that is missing; the file is damaged");
    cell_.text = book_.shared_strings[index];
    if (!cell_.text.empty()) visit_(cell_);
    return;
  }
  if (type_ == "b") text = text == "0" || text == "false" ? "FALSE" : "TRUE";
  if (type_ == "d") {
    cell_.kind = SheetCell::Kind::date;
    if (text.ends_with("T00:00:00")) text.resize(text.find('T'));
  }
  if (type_.empty() || type_ == "n") {
    const std::optional<double> number = parse_real(text);
    if (!number) fail("should hold a number, and does not; the file is damaged");
    cell_.kind = has_date_style_ ? SheetCell::Kind::date : SheetCell::Kind::number;
    if (has_date_style_) text = date_text(*number, book_.counts_from_1904);
  }
  cell_.text = text;
  visit_(cell_);
}

void CellReader::fail(std::string_view what) const {
  refuse("{}, sheet '{}': cell {} {}", book_.archive.path(), sheet_.name, cell_.address(), what);
}

}  // namespace spca
