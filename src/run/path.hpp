#pragma once

#include "matrix/prepare.hpp"
#include "methods/common/task.hpp"

namespace spca {

/// The first component at every cardinality from 1 to the one in the options, with bounds if they ask for them.
Result run_path(const PreparedData& data, const Run& run);

}  // namespace spca
