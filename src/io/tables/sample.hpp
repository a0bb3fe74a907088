#pragma once

#include <algorithm>
#include <array>

#include "io/text/records.hpp"
#include "spca/data/options.hpp"

namespace spca {

inline constexpr std::array kSeparatorsToTry{'\t', ';', '|', ',', ' '};

/// The first records, split at one separator, without any notes under the table. In a column of percentages or money,
/// the cells are plain numbers.
struct Sample {
  Sample(const TextSource& text, char given, const TableFrame& frame);

  char separator;
  std::vector<Names> rows;
  Indices lines;
  Index width = 0;  ///< The commonest among rows that have a number.
  double numeric_share = 0;
};

/// At the separator that makes the most numbers.
Sample choose_separator(const TextSource& text, const ReadOptions& options, const TableFrame& frame);

inline Index count_cells(const Names& row, bool (*test)(std::string_view)) { return std::ranges::count_if(row, test); }

/// Whether a row reads like a note and not like data, were it under a table of this width. `is_set_apart`: it follows
/// another note, or the table's first blank line.
bool is_note(const Cells& row, Index width, char separator, bool is_set_apart);

}  // namespace spca
