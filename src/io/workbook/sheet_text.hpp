#pragma once

#include "io/file_matrix.hpp"
#include "io/workbook/sheet_survey.hpp"

namespace spca {

/// A sheet as tab-separated text, with a line for each of its rows.
struct SheetText {
  std::string sheet;
  TextSource text;
  std::optional<char> decimal_mark;
  Names warnings;
  Numerals numerals;
};

/// The sheet that `dataset` gives by name or number, or else the first visible one that holds anything.
SheetText open_sheet(Workbook book, const ReadOptions& options);

/// Numerals that are stored as text name the columns, or the rows, unless the options already say otherwise.
void take_types(const SheetText& sheet, ReadOptions& options);

/// Any other column of them is no data either. `options` are those that the table was read with.
void leave_out_text(const SheetText& sheet, bool is_told_of_names, const ReadOptions& options, FileMatrix& matrix);

}  // namespace spca
