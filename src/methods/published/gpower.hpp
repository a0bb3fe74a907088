#pragma once

#include "matrix/screened_products.hpp"
#include "methods/common/task.hpp"

namespace spca {

/// The threshold on |aᵢᵀx| for penalties given as fractions of the value that zeroes everything.
Threshold penalty_threshold(const DataMatrix& a, Penalty penalty, Values gammas);

/// µ.
Vector block_weights(const Task& task, Index count);

/// One component for each of `gammas`: Algorithms 2 (l1) and 3 (l0) for one, and 4 and 5 for more.
std::vector<Solution> gpower_block(const DataMatrix& a, const Task& task, Values gammas);

}  // namespace spca
