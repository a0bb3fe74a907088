#pragma once

#include "parallel/cyclic_matrix.hpp"

// The rows of the tall matrices here are spread over the ranks, and the functions are collective.
namespace spca {

/// AᵀB.
Matrix inner_products(const Communicator& comm, const Matrix& a, const Matrix& b);

/// An orthonormal basis of what the columns of `block` add to those of `basis`, which are orthonormal.
Matrix new_directions(const Communicator& comm, Matrix block, const Matrix& basis = {});

/// Rough eigenpairs of a symmetric matrix, from the span of `start` and of `steps` products with it: the `most`
/// largest.
Spectrum ritz_pairs(const CyclicMatrix& symmetric, const Matrix& start, Index steps, Index most);

}  // namespace spca
