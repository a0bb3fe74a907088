#pragma once

#include "matrix/data_matrix.hpp"

namespace spca {

/// The square up to a knee, and its tangent from there on (Huber's function).
inline double softened_square(double value, double knee) {
  const double size = std::abs(value);
  return size <= knee ? size * size : knee * (2 * size - knee);
}

/// Over the k entries of largest magnitude in a row of Σ = AᵀA.
struct RowSum {
  double magnitudes = 0;
  double squares = 0;
  double softened = 0;

  static RowSum of(Values entries, double knee);
};

/// At most one pass over the matrix serves all `rows`, which should be no more than lanes_per_pass. Collective.
std::vector<RowSum> row_sums(const DataMatrix& a, IndexSpan rows, Index k, double knee = HUGE_VAL);

}  // namespace spca
