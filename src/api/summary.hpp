#pragma once

#include "api/data.hpp"

namespace spca {

/// Collective.
DataSummary summary_of(const Dataset& given, const FitOptions& options, const RunSettings& settings);

}  // namespace spca
