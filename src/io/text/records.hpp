#pragma once

#include <algorithm>
#include <vector>

#include "core/matrix.hpp"
#include "io/text/line_reader.hpp"

// The rows and cells of delimited text.
namespace spca {

using Cells = std::vector<std::string_view>;

/// Without the empty cells at its end.
template <class Row>
Index filled_width(const Row& row) {
  return row.rend() - std::find_if(row.rbegin(), row.rend(), [](std::string_view cell) { return !cell.empty(); });
}

/// What a format that wraps a table knows of it.
struct TableFrame {
  /// If there is one, the table has a header and row names, its samples in columns, and no columns of text.
  std::string format = {};
  Index lines_before = 0;
  Index metadata_rows = 0;     ///< After the header.
  Index metadata_columns = 0;  ///< After the row names.
  std::string end_mark = {};   ///< In lower case: the start of the line that must follow the table.
  Indices shape = {};          ///< The rows and columns of values, if the format gives them.
  bool has_brackets = false;   ///< Each row is a list as Python prints it.

  void fields(auto& visit) {
    visit(format, lines_before, metadata_rows, metadata_columns, end_mark, shape, has_brackets);
  }
};

/// Splits rows into trimmed cells, and skips rows without any text. A cell in double quotes may hold separators,
/// line ends and doubled quotes. The separator ' ' stands for any run of spaces and tabs.
class RecordReader {
 public:
  /// `first_line` is the number of lines before a text that continues another.
  RecordReader(const TextSource& text, char separator, const TableFrame& frame, Index first_line = 0);

  /// The cells last until the next call.
  bool next(Cells& cells);
  /// Whether a cell of the last row stood in quotes.
  bool was_quoted(std::string_view cell) const;
  const LineReader& lines() const { return lines_; }

 private:
  bool split(std::string_view line, Cells& cells);
  void split_plainly(std::string_view line, Cells& cells);
  std::string_view within_brackets(std::string_view line) const;

  LineReader lines_;
  char separator_;
  std::string end_mark_;
  bool has_brackets_;
  std::vector<std::uint32_t> ends_;
  std::string joined_;
  std::string unquoted_;
};

/// For a table of words, where numbers cannot tell: the separator that most of its first lines have. A tab wins a
/// tie, then a semicolon, since names hold commas more often.
char separator_of_text_table(const std::string& path);

/// Whether the text begins with a list of numbers in brackets.
bool is_printed_lists(const TextSource& text);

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

/// Among numbers, NA and its kin are missing, and become empty. Among words they may be classes: North America, nucleus
/// accumbens.
Names without_marks_among_numbers(Names values);

}  // namespace spca
