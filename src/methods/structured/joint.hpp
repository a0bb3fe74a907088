#pragma once

#include "methods/common/task.hpp"

namespace spca {

/// Raises the total adjusted variance by moving all loadings together. No cardinality changes.
void refine_jointly(const DataMatrix& a, const Run& run, std::vector<Solution>& solutions);

}  // namespace spca
