#pragma once

#include <functional>

#include "spca/core/types.hpp"

namespace spca {

/// Splits [0, count) into `slices` runs, and works on each in a thread of its own. The split is fixed, so that sums
/// come out the same every time.
void for_each_slice(int slices, Index count, const std::function<void(int slice, Index begin, Index end)>& work);

}  // namespace spca
