#pragma once

#include "io/workbook/workbook.hpp"
#include "spca/data/options.hpp"

namespace spca {

/// A sheet as tab-separated text, with a line for each of its rows.
struct SheetText {
  std::string sheet;
  TextSource text;
  std::optional<char> decimal_mark;
  Names warnings;
};

/// The sheet that `dataset` gives by name or number, or else the first visible one that holds anything.
SheetText open_sheet(Workbook book, const ReadOptions& options);

}  // namespace spca
