#pragma once

#include "matrix/prepare.hpp"
#include "methods/common/task.hpp"

namespace spca {

inline constexpr Index kUsualFactors = 10;

/// A panel from start to end. `a` is the data's matrix, or its square factor.
Result run_panel(const PreparedData& data, const DataMatrix& a, const Run& run);

}  // namespace spca
