#pragma once

#include "matrix/prepare.hpp"
#include "methods/common/task.hpp"

// From the methods' solutions to what the user gets.
namespace spca {

/// As given or as cross-validation chose it; 0 where something else set the sparsity.
Index requested_cardinality(const FitOptions& options, const Solution& solution, Index component);

/// Successive components: oriented, with scores, adjusted variances and warnings.
Result describe_components(const PreparedData& data, const Run& run, const std::vector<Solution>& solutions);

/// Alternatives for the first component, at cardinalities 1, 2, ...; they have no scores.
Result describe_path(const PreparedData& data, const Run& run, const std::vector<Solution>& solutions);

/// "optimal", or the gap rounded up.
std::string describe_gap(double variance, double upper_bound, bool proven_optimal);

}  // namespace spca
