#pragma once

#include "methods/common/task.hpp"

namespace spca {

/// Turns a non-negative solution until it makes at least options.min_angle with each of `earlier`.
Solution enforce_min_angle(const DataMatrix& a, const Task& task, const std::vector<SparseVector>& earlier,
                           Solution free);

}  // namespace spca
