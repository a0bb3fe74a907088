#pragma once

#include "methods/common/task.hpp"

namespace spca {

/// One component by the run's method. A non-negative one is turned until it makes at least options.min_angle with each
/// of `earlier`.
Solution solve_after(const DataMatrix& a, const Task& task, const std::vector<SparseVector>& earlier);

}  // namespace spca
