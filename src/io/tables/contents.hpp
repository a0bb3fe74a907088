#pragma once

#include "io/file_matrix.hpp"
#include "io/tables/survey.hpp"

namespace spca {

/// How the cells of a surveyed table become values.
struct CellRules {
  char decimal_mark = '.';
  std::vector<char> is_decorated;  ///< For each column: its percent signs, currency and brackets have a plain meaning.
  Names labels;                    ///< For each column, for messages; empty without a header.

  void fields(auto& visit) { visit(decimal_mark, is_decorated, labels); }
};

/// The column that names the rows after all, if a summary in its first or last row shows that it does. It may be
/// numeric, or follow a row counter.
std::optional<Index> column_named_by_summaries(const ReadOptions& options, const TableLayout& layout,
                                               const Survey& survey);

/// Settles which rows and columns of a table are data, what they are named, and which way round they lie. The matrix
/// has an item for every column of the file, and lacks only its values.
FileMatrix describe_table(const TextSource& text, const ReadOptions& options, const TableLayout& layout, Survey survey,
                          CellRules& rules);

}  // namespace spca
