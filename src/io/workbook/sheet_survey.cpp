#include "io/workbook/sheet_survey.hpp"

#include <algorithm>

#include <array>
#include "core/checks.hpp"
#include "io/text/records.hpp"
#include "io/workbook/cell_reader.hpp"
#include "io/workbook/unmerging.hpp"

namespace spca {
namespace {

/// The kinds of cell in a row or a column.
struct KindTally {
  Index numbers = 0;
  Index dates = 0;
  Index words = 0;
  std::string first_date;

  void add(const SheetCell& cell) {
    if (cell.kind == SheetCell::Kind::number) ++numbers;
    if (cell.kind == SheetCell::Kind::text && is_text(cell.text)) ++words;
    if (cell.kind == SheetCell::Kind::date && dates++ == 0)
      first_date = fmt::format("{} in cell {}", cell.text, cell.address());
  }
  bool is_names_with_dates() const { return dates > 0 && words > dates && words > numbers; }
};

/// Finds dates among the names of the rows or the columns, which Excel makes of genes such as MARCH1.
class DatesAmongNames {
 public:
  void add(const SheetCell& cell) {
    if (cell.row != row_number_) {
      // The header is the fullest row above the numbers.
      has_met_numbers_ |= row_.numbers > 1;
      if (!has_met_numbers_ && row_.words + row_.dates >= header_.words + header_.dates) header_ = row_;
      // Titles, and the header, say nothing of the column below them.
      if (!has_met_numbers_) columns_.clear();
      row_ = {};
      row_number_ = cell.row;
    }
    row_.add(cell);
    if (std::ssize(columns_) <= cell.column) columns_.resize(cell.column + 1);
    columns_[cell.column].add(cell);
  }

  void warn(const std::string& place, Names& warnings) const {
    KindTally found = header_.is_names_with_dates() ? header_ : KindTally();
    for (const KindTally& column : columns_) {
      if (!column.is_names_with_dates()) continue;
      if (found.dates == 0) found.first_date = column.first_date;
      found.dates += column.dates;
    }
    if (found.dates == 0) return;
    warnings.push_back(
        fmt::format("{} has {} among its names, such as {}; Excel turns names like MARCH1 and SEPT2 into dates, so "
                    "restore them as text",
                    place, found.dates == 1 ? "a date" : fmt::format("{} dates", found.dates), found.first_date));
  }

 private:
  std::vector<KindTally> columns_;
  KindTally row_;
  KindTally header_;
  Index row_number_ = 0;
  bool has_met_numbers_ = false;
};

class NumeralFinder {
 public:
  void add(const SheetCell& cell) {
    if (cell.row != row_number_) end_row();
    row_number_ = cell.row;
    const bool is_text = cell.kind == SheetCell::Kind::text;
    if (is_text && is_missing_mark(cell.text)) return;
    row_.emplace_back(cell.column, !is_text ? (cell.kind == SheetCell::Kind::number ? kNumber : kOther)
                                   : cell.text.find_first_not_of("0123456789") == std::string_view::npos ? kNumeral
                                   : is_number(cell.text)                                                ? kFraction
                                                                                                         : kOther);
  }

  Numerals found(Index first_column) {
    end_row();
    for (Index column = first_column; column < std::ssize(kinds_); ++column) {
      // A note under the table does not count.
      if (kinds_[column][kNumeral] > std::max<Index>(kinds_[column][kOther], 1) &&
          kinds_[column][kNumber] + kinds_[column][kFraction] == 0)
        found_.columns.push_back(column - first_column);
    }
    return kinds_.empty() ? Numerals() : found_;
  }

 private:
  enum Kind { kNumber, kNumeral, kFraction, kOther, kKinds };
  using Entry = std::pair<Index, Kind>;

  /// The values begin with the first row that has a true number.
  void end_row() {
    const auto count = [&](Kind kind) { return std::ranges::count(row_, kind, &Entry::second); };
    if (kinds_.empty() && count(kNumber) == 0) {
      found_.are_header = count(kNumeral) + count(kFraction) > 1 && rows_of_numerals_ == 0;
      rows_of_numerals_ += count(kNumeral) + count(kFraction) > 1 ? 1 : 0;
    }
    for (const auto& [column, kind] : kinds_.empty() && count(kNumber) == 0 ? std::vector<Entry>() : row_) {
      kinds_.resize(std::max(std::ssize(kinds_), column + 1));
      ++kinds_[column][kind];
    }
    row_.clear();
  }

  std::vector<Entry> row_;
  Index row_number_ = 0;
  Index rows_of_numerals_ = 0;
  std::vector<std::array<Index, kKinds>> kinds_;
  Numerals found_;
};

/// It lists the merged cells that it finds, and spreads those that it is given.
SheetSurvey survey_cells(const Workbook& book, const Sheet& sheet, const std::vector<MergedCells>& merged) {
  const std::string place = fmt::format("{}, sheet '{}',", book.archive.path(), sheet.name);
  SheetSurvey survey;
  DatesAmongNames dates;
  double cell_bytes = 0;
  Index last_row = 0;
  Index filled_rows = 0;
  bool has_fractions = false;
  bool has_text_with_commas = false;
  Index formulas = 0;
  Index zero_formulas = 0;
  NumeralFinder numerals;
  Index copied_numbers = 0;
  Unmerger unmerger(merged, [&](const SheetCell& cell) {
    survey.first_column = last_row == 0 ? cell.column : std::min(survey.first_column, cell.column);
    survey.last_column = std::max(survey.last_column, cell.column);
    filled_rows += std::exchange(last_row, cell.row) != cell.row ? 1 : 0;
    // Gaps and shared strings make far more text than the file holds.
    cell_bytes += static_cast<double>(cell.text.size());
    const auto separators =
        static_cast<double>(filled_rows * (survey.last_column - survey.first_column + 1) + last_row);
    if (cell_bytes + separators > most_unpacked(book.archive.file_size())) refuse_expansion(place);
    // Quotes make a cell at most four times as long.
    survey.most_text_bytes = 4 * cell_bytes + separators;
    const auto has = [&](char mark) { return cell.text.find(mark) != std::string_view::npos; };
    has_fractions |= cell.kind == SheetCell::Kind::number && has('.');
    has_text_with_commas |= cell.kind == SheetCell::Kind::text && has(',') && is_number(cell.text);
    formulas += cell.is_formula ? 1 : 0;
    zero_formulas += cell.is_formula && cell.text == "0" ? 1 : 0;
    dates.add(cell);
    numerals.add(cell);
    copied_numbers += cell.kind == SheetCell::Kind::number ? 1 : 0;
  });
  CellReader reader(book, sheet, [&](const SheetCell& cell) {
    copied_numbers -= cell.kind == SheetCell::Kind::number ? 1 : 0;
    unmerger.take(cell);
  });
  reader.parse_all();
  unmerger.finish();
  survey.merged = reader.merged();
  survey.numerals = numerals.found(survey.first_column);
  if (copied_numbers > 0)
    survey.warnings.push_back(fmt::format(
        "{} has merged cells, so {} number(s) are read as the one that is shown over them", place, copied_numbers));
  if (last_row == 0) refuse("{} is empty; choose another with `dataset`", place);
  survey.has_open_decimal_mark = has_text_with_commas && !has_fractions;
  dates.warn(place, survey.warnings);
  if (book.asks_for_calculation && formulas > 0 && zero_formulas == formulas) {
    survey.warnings.push_back(
        fmt::format("every formula in {} has the value 0, as if it was never calculated; open the workbook in a "
                    "spreadsheet, and save it",
                    place));
  }
  return survey;
}

}  // namespace

SheetSurvey survey_sheet(const Workbook& book, const Sheet& sheet) {
  const SheetSurvey plain = survey_cells(book, sheet, {});
  return plain.merged.empty() ? plain : survey_cells(book, sheet, plain.merged);
}

}  // namespace spca
