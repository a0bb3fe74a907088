#pragma once

#include "methods/common/task.hpp"

namespace spca {

/// Seeks the unit z with task.k non-zeros that has the largest ‖Az‖₁. The rows of A must be the samples.
Solution search_robust(const DataMatrix& a, const Task& task);

/// Σ wᵢ|sᵢ| over the samples, with weights w and scores s, from the product y = Az.
double absolute_sum(const DataMatrix& a, Values product);

}  // namespace spca
