#pragma once

#include "core/matrix.hpp"
#include "spca/data/options.hpp"

namespace spca {

/// The `top_variables` most variable by `rank_by`, ascending. One without variance is never chosen.
Indices top_variables(Values means, Values variances, const Preprocessing& preprocessing);

}  // namespace spca
