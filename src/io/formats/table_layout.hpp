#pragma once

#include "io/formats/text_formats.hpp"
#include "io/text/records.hpp"

namespace spca {

/// How a table is laid out, as its first rows show.
struct TableLayout {
  char separator = ',';
  Index records_before = 0;  ///< Titles, the header and metadata rows.
  Index width = 0;           ///< Cells in a row, less empty ones at its end.
  Index first_column = 0;    ///< Those before it are empty.
  Names header;              ///< None, or one for each of `width`.
  bool has_row_names = false;
  Names warnings;
};

TableLayout detect_layout(const std::string& path, const ReadOptions& options, const TableFrame& frame);

}  // namespace spca
