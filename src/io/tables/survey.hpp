#pragma once

#include "io/tables/layout.hpp"

// The first pass over a table, or over a part of one. It counts the rows, and what kinds of cell each column has.
namespace spca {

/// The first place where something was seen.
struct Occurrence {
  Index line = 0;
  std::string cell;

  explicit operator bool() const { return line > 0; }
  void note(Index at, std::string_view text) {
    if (line == 0) *this = {at, std::string(excerpt(text))};
  }
  void fields(auto& visit) { visit(line, cell); }
};

struct ColumnTally {
  Index numbers = 0;  ///< Plain ones.
  Index decorated = 0;
  Index words = 0;
  Index marks = 0;  ///< Missing values that are spelt out.
  unsigned decorations = 0;
};

struct Survey {
  Index rows = 0;
  Index lines = 0;
  Names row_names;
  std::vector<ColumnTally> tallies;  ///< For each column.
  /// Numbers that need a decimal point, that need a decimal comma, and that mean something else with each.
  Occurrence only_point;
  Occurrence only_comma;
  Occurrence either_mark;
  Occurrence either_money;  ///< Such as 1.200 €, which no separator settles.
  Index notes = 0;          ///< Rows under the table.
  Occurrence first_note;
  bool has_recoded = false;
  /// Of the last few columns of values, so that a row of totals can be told.
  Vector sums;
  Vector last_row;
  Names last_cells;  ///< The last row's first few.

  /// Adds the part that follows.
  void append(Survey next);
  /// Refuses a table that leaves it open.
  char decimal_mark(const std::string& path, char separator) const;

  void fields(auto& visit) {
    visit(rows, lines, row_names, tallies, only_point, only_comma, either_mark, notes, first_note, has_recoded, sums,
          last_row, last_cells, either_money);
  }
};

/// A part that is not the whole is also refused where only the whole could tell how to read it.
Survey survey_rows(const TextSource& text, const RowShape& shape, std::optional<char> decimal_mark,
                   bool is_last_part = true);

}  // namespace spca
