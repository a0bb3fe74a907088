#pragma once

#include "linalg/linear_algebra.hpp"

namespace spca {

/// An orthonormal basis of what the columns of `block` add to those of `basis`, which are orthonormal.
Matrix new_directions(Matrix block, const Matrix& basis = {});

/// Rough eigenpairs of a symmetric matrix, from the span of `start` and of `steps` products with it.
Spectrum ritz_pairs(const Matrix& symmetric, const Matrix& start, Index steps);

/// Each column j times factor(j).
template <class Factor>
Matrix scaled_columns(Matrix columns, const Factor& factor) {
  for (Index j = 0; j < columns.columns(); ++j) scale(columns.column(j), factor(j));
  return columns;
}

}  // namespace spca
