#pragma once

#include "parallel/cyclic_matrix.hpp"

// The tall matrices here are dealt, and the functions are collective.
namespace spca {

/// An orthonormal basis of what the columns of `block` add to those of `basis`, which are orthonormal.
Matrix new_directions(const CyclicLayout& layout, Matrix block, const Matrix& basis = {});

/// Rough eigenpairs of a symmetric matrix, from the span of `start` and of `steps` products with it: the `most`
/// largest.
Spectrum ritz_pairs(const CyclicMatrix& symmetric, const Matrix& start, Index steps, Index most);

}  // namespace spca
