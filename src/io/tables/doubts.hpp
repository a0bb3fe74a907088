#pragma once

#include "io/file_matrix.hpp"
#include "io/tables/survey.hpp"

namespace spca {

struct TableEvidence {
  const ReadOptions& options;
  const TableLayout& layout;
  const Survey& survey;
  char decimal_mark;
  bool is_known;  ///< A tool's table, which lies the way round that the tool writes it.
};

/// Adds a doubt for each sign that the table is meant in another way than it is read. A last row that is named as a
/// total is left out.
void add_doubts(const TableEvidence& evidence, FileMatrix& matrix);

}  // namespace spca
