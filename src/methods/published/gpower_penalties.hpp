#pragma once

#include <functional>

#include "methods/common/task.hpp"

namespace spca {

/// GPower's sparsest answer, over one penalty for all `components`, that `is_enough` accepts.
std::vector<Solution> gpower_for_target(const DataMatrix& a, const Task& task, Index components,
                                        const std::function<bool(const std::vector<Solution>&)>& is_enough);

}  // namespace spca
