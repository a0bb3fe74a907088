#pragma once

#include "matrix/prepare.hpp"
#include "methods/common/task.hpp"
#include "spca/analysis/results.hpp"

namespace spca {

/// F is the prepared matrix, in its own units.
IsometryResult restricted_isometry(const PreparedData& data, const Run& run, Index sparsity);

}  // namespace spca
