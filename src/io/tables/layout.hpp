#pragma once

#include "io/tables/known.hpp"
#include "io/text/records.hpp"

namespace spca {

/// What a rank needs to know to parse a table's rows.
struct RowShape {
  TableFrame frame = {};
  char separator = ',';
  Index records_before = 0;    ///< Titles, the header and metadata rows.
  Index width = 0;             ///< Cells in a row, less empty ones at its end.
  Index first_column = 0;      ///< Those before it are empty.
  Indices name_columns = {};   ///< A row's name is the first of these that is not missing.
  Indices value_columns = {};  ///< Those that are neither names nor annotations. Some may turn out to be text.

  void fields(auto& visit) {
    visit(frame, separator, records_before, width, first_column, name_columns, value_columns);
  }
};

/// How a table is laid out, as its first rows show.
struct TableLayout : RowShape {
  Names header;                   ///< None, or one for each of `width`.
  std::vector<Names> metadata;    ///< Rows after the header that describe the columns.
  std::vector<Names> first_rows;  ///< Of data, each of `width` cells.
  const KnownLayout* known = nullptr;
  /// What stands around a sample's name in a known layout's header, as that spells it.
  std::string value_prefix;
  std::string value_suffix;
  bool has_classes = false;  ///< The first of the metadata gives each column a class, so those are samples.
  Names warnings;
};

TableLayout detect_layout(const TextSource& text, const ReadOptions& options, const TableFrame& frame);

/// If a known tool's header is among the first rows.
std::optional<TableLayout> detect_known_layout(const TextSource& text, const ReadOptions& options);

}  // namespace spca
