#pragma once

#include <functional>

#include "methods/common/task.hpp"

namespace spca {

/// At the task's penalties, or at those that bisection finds for its cardinalities.
std::vector<Solution> penalized_together(SolvePenalized* solve, const DataMatrix& a, const Task& task,
                                         Index components);

/// The sparsest answer, over one penalty for all `components`, that `is_enough` accepts.
std::vector<Solution> penalized_for_target(SolvePenalized* solve, const DataMatrix& a, const Task& task,
                                           Index components,
                                           const std::function<bool(const std::vector<Solution>&)>& is_enough);

}  // namespace spca
