#pragma once

#include "methods/common/task.hpp"

namespace spca {

/// Seeks the unit z with asked.k non-zeros that has the largest ‖Az‖₁. The rows of A must be the samples.
Solution search_robust(const DataMatrix& a, const Task& asked);

/// A ← A − y·xᵀA / xᵀy, with y = Az and x its signs. As a regression on y does, it takes the component out of every
/// variable, but it gives a sample with a large score no more say than any other.
void deflate_by_signs(DataMatrix& a, const SparseVector& z);

/// Σ wᵢ|sᵢ| over the samples, with weights w and scores s, from the product y = Az.
double absolute_sum(const DataMatrix& a, Values product);

}  // namespace spca
