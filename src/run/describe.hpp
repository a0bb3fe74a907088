#pragma once

#include "matrix/prepare.hpp"
#include "methods/common/task.hpp"
#include "run/claim.hpp"

// From the methods' solutions to what the user gets.
namespace spca {

/// A component whose mean stability is less counts as unstable.
inline constexpr double kLeastStable = 0.6;

/// Successive components: oriented, with scores, adjusted variances and warnings.
Result describe_components(const PreparedData& data, const Run& run, const std::vector<Solution>& solutions);

/// Adds the figures about the components together. `bound` is in sums of squares.
void describe_total(Result& result, const PreparedData& data, const FitOptions& options, std::optional<double> bound);

/// Gives each component its shares, and warns of those that are unstable.
void describe_stability(Result& result, const Communicator& comm, std::vector<SparseVector> shares, Index half_samples);

/// What `total_upper_bound` bounds.
double attained_total(const Result& result);

/// Alternatives for the first component, at cardinalities 1, 2, ...; they have no scores.
Result describe_path(const PreparedData& data, const Run& run, const std::vector<Solution>& solutions);

}  // namespace spca
