#pragma once

#include "matrix/data_matrix.hpp"

namespace spca {

/// Over the k entries of largest magnitude in a row of Σ = AᵀA.
struct RowSum {
  double magnitudes;
  double squares;
};

/// At most one pass over the matrix serves all `rows`, which should be no more than lanes_per_pass. Collective.
std::vector<RowSum> row_sums(const DataMatrix& a, IndexSpan rows, Index k);

}  // namespace spca
