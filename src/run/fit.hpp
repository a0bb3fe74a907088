#pragma once

#include "matrix/prepare.hpp"
#include "methods/common/task.hpp"

namespace spca {

/// A fit from start to end: the components that the options ask for, with bounds if they ask for them.
Result run_fit(const PreparedData& data, const Run& run);

/// Judges successive loadings as they are, each against the best with the cardinality in the options, or with as many
/// non-zeros as it has where none is given.
Result run_certify(const PreparedData& data, const Run& run, const std::vector<SparseVector>& loadings);

/// Refuses cardinalities and counts of components that the data cannot give.
void check_against_data(const DataMatrix& a, const FitOptions& options);

}  // namespace spca
