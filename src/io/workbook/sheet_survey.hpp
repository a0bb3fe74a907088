#pragma once

#include "core/matrix.hpp"
#include "io/workbook/cell_reader.hpp"

namespace spca {

/// Where whole numbers are stored as text, in a sheet whose values are true numbers.
struct Numerals {
  bool are_header = false;
  Indices columns = {};  ///< Those that hold nothing else, counted from the sheet's first.
};

/// What one pass over a sheet finds. The size that a sheet states for itself is often wrong.
struct SheetSurvey {
  Index first_column = 0;
  Index last_column = 0;
  double most_text_bytes = 0;  ///< As delimited text.
  /// Numbers are stored as text with commas, and no true number shows that the decimal mark is a point.
  bool has_open_decimal_mark = false;
  Names warnings = {};
  Numerals numerals = {};
  std::vector<MergedCells> merged = {};
};

SheetSurvey survey_sheet(const Workbook& book, const Sheet& sheet);

}  // namespace spca
