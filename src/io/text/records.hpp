#pragma once

#include <vector>

#include "io/text/line_reader.hpp"

// The rows and cells of delimited text.
namespace spca {

using Cells = std::vector<std::string_view>;

/// What a format that wraps a table knows of it.
struct TableFrame {
  Index lines_before = 0;
  Index metadata_rows = 0;     ///< After the header.
  Index metadata_columns = 0;  ///< After the row names.
  std::string end_mark = {};   ///< In lower case: the start of the line that must follow the table.
  bool is_labelled = false;    ///< It has a header and row names, and every other column is numeric.
};

/// Splits rows into trimmed cells, and skips rows without any text. A cell in double quotes may hold separators,
/// line ends and doubled quotes. The separator ' ' stands for any run of spaces and tabs.
class RecordReader {
 public:
  RecordReader(const std::string& path, char separator, const TableFrame& frame);

  /// The cells last until the next call.
  bool next(Cells& cells);
  /// Whether a cell of the last row stood in quotes.
  bool was_quoted(std::string_view cell) const;
  const LineReader& lines() const { return lines_; }

 private:
  bool split(std::string_view line, Cells& cells);

  LineReader lines_;
  char separator_;
  std::string end_mark_;
  std::string joined_;
  std::string unquoted_;
};

/// For a table of words, where numbers cannot tell: the separator that most of its first lines have. A tab wins a
/// tie, then a semicolon, since names hold commas more often.
char separator_of_text_table(const std::string& path);

/// Empty, NA, NaN and their kin.
bool is_missing_mark(std::string_view cell);

/// A number with this decimal mark, whose thousands may be grouped by the other mark, a space or an apostrophe.
std::optional<double> parse_cell(std::string_view cell, char decimal_mark);

/// Whether a row's first cell begins a comment. A spreadsheet's errors, such as #DIV/0!, do not.
inline bool is_comment(std::string_view cell) {
  return cell.starts_with('#') && !cell.ends_with('!') && !cell.ends_with('?') && !is_missing_mark(cell);
}

/// With either mark.
inline bool is_number(std::string_view cell) {
  return !is_missing_mark(cell) && (parse_cell(cell, '.') || parse_cell(cell, ','));
}
inline bool is_text(std::string_view cell) { return !is_missing_mark(cell) && !is_number(cell); }

}  // namespace spca
