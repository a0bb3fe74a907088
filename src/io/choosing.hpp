#pragma once

#include "io/file_matrix.hpp"
#include "io/kept.hpp"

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

  void fields(auto& visit) { visit(samples, variables, notices, warnings); }
};

/// Applies the keeps and the drops on rank 0, and voices the doubts that they leave open. If there are more variables
/// than `wanted_variables` (rank 0's) names, only those are read. Collective.
ChosenPart choose_part(const Communicator& comm, const FileMatrix& matrix, const Selection& selection,
                       const Names& wanted_variables = {});

}  // namespace spca
