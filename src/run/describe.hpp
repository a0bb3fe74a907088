#pragma once

#include "matrix/prepare.hpp"
#include "methods/common/task.hpp"
#include "run/claim.hpp"
#include "run/stability.hpp"

// From the methods' solutions to what the user gets.
namespace spca {

/// A component whose mean stability is less counts as unstable.
inline constexpr double kLeastStable = 0.6;

/// Successive components: oriented, with scores, adjusted variances and warnings.
Result describe_components(const PreparedData& data, const Run& run, const std::vector<Solution>& solutions);

/// For a result that was described in the shared part of the data: its variances become the signal's, and all else is
/// measured in the data itself.
void describe_in_data(Result& result, const PreparedData& data);

/// Adds the figures about the components together. `bound` is in sums of squares.
void describe_total(Result& result, const PreparedData& data, const FitOptions& options, std::optional<double> bound);

/// Gives each component its shares, and warns of those that are unstable.
void describe_stability(Result& result, const Communicator& comm, Stability found, Index half_samples);

/// What `total_upper_bound` bounds.
double attained_total(const Result& result);

/// Alternatives for the first component, at cardinalities 1, 2, ...; they have no scores.
Result describe_path(const PreparedData& data, const Run& run, const std::vector<Solution>& solutions);

}  // namespace spca
