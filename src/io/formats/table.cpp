// CSV, TSV and space-separated text. One pass checks every cell, and settles which columns are numeric and what the
// decimal mark is; a second gives the values.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "io/formats/table_layout.hpp"

namespace spca {
namespace {

/// Calls `visit` with the reader and the cells of each row of data.
template <class Visit>
void for_each_row(const std::string& path, const TableLayout& layout, const TableFrame& frame, Visit&& visit) {
  RecordReader reader(path, layout.separator, frame);
  Cells cells;
  for (Index skipped = 0; skipped < layout.records_before && reader.next(cells);) ++skipped;
  const auto is_filled = [](std::string_view cell) { return !cell.empty(); };
  while (reader.next(cells)) {
    if (std::ssize(cells) >= layout.width && std::none_of(cells.begin() + layout.width, cells.end(), is_filled) &&
        std::none_of(cells.begin(), cells.begin() + layout.first_column, is_filled)) {
      visit(reader.lines(), cells);
    } else if (!is_comment(cells[0])) {
      reader.lines().fail("this row has {} cells, and the table has {} columns; if the file is whole, see `separator`",
                          cells.size(), layout.width);
    }
  }
}

struct Sighting {
  Index line = 0;
  std::string cell;

  explicit operator bool() const { return line > 0; }
  void note(const LineReader& lines, std::string_view text) {
    if (line == 0) *this = {lines.number(), std::string(excerpt(text))};
  }
};

class DecimalMark {
 public:
  explicit DecimalMark(std::optional<char> given) : given_(given) {}

  /// Returns whether the cell is a number.
  bool observe(const LineReader& lines, std::string_view cell) {
    if (given_) return parse_cell(cell, *given_).has_value();
    const std::optional<double> by_point = parse_cell(cell, '.');
    if (by_point && only_point_) return true;
    const std::optional<double> by_comma = parse_cell(cell, ',');
    if (by_point && !by_comma) only_point_.note(lines, cell);
    if (by_comma && !by_point) only_comma_.note(lines, cell);
    if (by_point && by_comma && cell.find(',') != std::string_view::npos) either_.note(lines, cell);
    return by_point || by_comma;
  }

  char settle(const std::string& path, char separator) const {
    if (given_) return *given_;
    if (only_point_ && only_comma_) {
      refuse("{} mixes decimal marks: line {} has '{}', and line {} has '{}'; use one throughout", path,
             only_point_.line, only_point_.cell, only_comma_.line, only_comma_.cell);
    }
    if (only_point_ || only_comma_ || !either_) return only_comma_ ? ',' : '.';
    if (separator == ';') return ',';
    refuse(
        "{}, line {}: the comma in '{}' may mark decimals or thousands; say which with `decimal=comma` or "
        "`decimal=point`",
        path, either_.line, either_.cell);
  }

 private:
  std::optional<char> given_;
  Sighting only_point_;
  Sighting only_comma_;
  Sighting either_;
};

bool names_a_total(const std::string& name) {
  const std::string word = lower_case(name);
  return word == "total" || word == "totals" || word == "grand total";
}

struct ColumnTally {
  Index numbers = 0;
  Index words = 0;
  Index marks = 0;  ///< Missing values that are spelt out.
  Sighting first_word;
};

/// The columns that hold values; warns of those that hold text.
Indices numeric_columns(const std::string& path, const TableLayout& layout, const TableFrame& frame,
                        const std::vector<ColumnTally>& tallies, Index first, Names& warnings) {
  constexpr std::size_t kListed = 10;
  const auto label = [&](Index j) {
    return layout.header.empty() || layout.header[j].empty() ? std::to_string(j + 1) : layout.header[j];
  };
  Indices columns;
  Names left_out;
  for (Index j = first; j < layout.width; ++j) {
    const ColumnTally& tally = tallies[j];
    if (tally.words > tally.numbers && !frame.is_labelled) {
      left_out.push_back(label(j));
    } else if (tally.words > 0) {
      refuse("{}, line {}: '{}' in column {} is not a number; correct it, or write NA for a missing value{}", path,
             tally.first_word.line, tally.first_word.cell, label(j),
             j == layout.first_column ? "; if the column holds names, add `row_names=yes`" : "");
    } else if (tally.numbers + tally.marks > 0 || (!layout.header.empty() && !layout.header[j].empty())) {
      columns.push_back(j);
    }
  }
  if (!left_out.empty()) {
    warnings.push_back(fmt::format("{} column(s) of text were left out: {}{}", left_out.size(),
                                   fmt::join(std::span(left_out).first(std::min(left_out.size(), kListed)), ", "),
                                   left_out.size() > kListed ? ", ..." : ""));
  }
  return columns;
}

}  // namespace

TextMatrix survey_table(const std::string& path, const ReadOptions& options, const TableFrame& frame) {
  const TableLayout layout = detect_layout(path, options, frame);
  const Index first = layout.first_column + (layout.has_row_names ? 1 : 0) + frame.metadata_columns;
  TextMatrix matrix{.format = "delimited text", .warnings = layout.warnings};
  DecimalMark decimal(options.decimal_mark);
  bool recoded = false;
  std::vector<ColumnTally> tallies(layout.width);
  for_each_row(path, layout, frame, [&](const LineReader& lines, const Cells& cells) {
    ++matrix.rows;
    recoded = lines.has_recoded();
    if (layout.has_row_names) matrix.row_names.emplace_back(cells[layout.first_column]);
    for (Index j = first; j < layout.width; ++j) {
      if (is_missing_mark(cells[j])) {
        tallies[j].marks += cells[j].empty() ? 0 : 1;
      } else if (decimal.observe(lines, cells[j])) {
        ++tallies[j].numbers;
      } else {
        ++tallies[j].words;
        tallies[j].first_word.note(lines, cells[j]);
      }
    }
  });
  const Indices columns = numeric_columns(path, layout, frame, tallies, first, matrix.warnings);
  const char mark = decimal.settle(path, layout.separator);
  matrix.columns = std::ssize(columns);
  if (!layout.header.empty()) matrix.column_names = select(layout.header, columns);
  if (recoded) matrix.warnings.push_back(recoding_warning(path));
  const Index rows = matrix.rows;
  if (rows > 1 && layout.has_row_names && names_a_total(matrix.row_names.back())) {
    matrix.warnings.push_back(
        fmt::format("the last row, '{}', was left out as a sum of the others", matrix.row_names.back()));
    matrix.row_names.resize(--matrix.rows);
  }
  matrix.read = [=, kept = matrix.rows](const TextMatrix::Emit& emit) {
    Index row = 0;
    for_each_row(path, layout, frame, [&](const LineReader& lines, const Cells& cells) {
      for (Index j = 0; j < std::ssize(columns); ++j) {
        const std::optional<double> value =
            is_missing_mark(cells[columns[j]]) ? NAN : parse_cell(cells[columns[j]], mark);
        if (!value || row == rows) lines.fail("the file changed while it was read");
        if (row < kept) emit(row, j, *value);
      }
      ++row;
    });
    if (row < rows) refuse("{} changed while it was read", path);
  };
  return matrix;
}

}  // namespace spca
