#pragma once

#include "io/file_matrix.hpp"
#include "io/kept.hpp"
#include "storage/dataset.hpp"

namespace spca {

/// What is read of one axis.
struct Chosen {
  Kept kept;
  Kept by_format;  ///< What would be read without the user's choice. An item without a name goes by its place here.

  bool is_users() const { return kept.count() != by_format.count(); }
  void fields(auto& visit) { visit(kept, by_format); }
};

struct ChosenPart {
  Chosen samples;
  Chosen variables;
  Names notices;
  Names warnings;

  const Kept& lines(const FileMatrix& matrix) const { return (matrix.lines_are_samples() ? samples : variables).kept; }
  const Kept& places(const FileMatrix& matrix) const { return (matrix.lines_are_samples() ? variables : samples).kept; }
  void fields(auto& visit) { visit(samples, variables, notices, warnings); }
};

/// Applies the keeps and the drops on rank 0, and voices the doubts that they leave open. If there are more variables
/// than `wanted_variables` (rank 0's) names, only those are read. Collective.
ChosenPart choose_part(const Communicator& comm, const FileMatrix& matrix, const Selection& selection,
                       const Names& wanted_variables = {});

/// Lets the data read the annotations of the variables that were chosen.
void keep_variable_annotations(const FileMatrix& matrix, const ChosenPart& part, Dataset& data);

}  // namespace spca
