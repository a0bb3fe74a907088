#pragma once

#include "api/data.hpp"

namespace spca {

/// Collective.
DataSummary summary_of(const Dataset& data, const RunSettings& settings);

}  // namespace spca
