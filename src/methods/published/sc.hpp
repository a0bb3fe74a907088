#pragma once

#include "methods/common/task.hpp"

namespace spca {

/// Adds variables until ‖Az‖² reaches `needed`.
Solution sc_to_target(const DataMatrix& a, const Task& task, double needed);

}  // namespace spca
