#pragma once

#include "matrix/prepare.hpp"
#include "methods/common/task.hpp"
#include "spca/analysis/results.hpp"

namespace spca {

/// The k variables that best predict the variable `response` by least squares.
SubsetResult best_subset(const PreparedData& data, const Run& run, Index response, Index k);

}  // namespace spca
