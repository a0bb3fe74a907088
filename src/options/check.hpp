#pragma once

#include "spca/settings.hpp"

namespace spca {

/// Refuses values that are out of range, and a wall time without a checkpoint.
void check_ranges(const Settings& settings);

/// Refuses options of a fit that are out of range, that conflict, or that the method cannot honour.
void check_options(const FitOptions& options);

}  // namespace spca
