#pragma once

#include "methods/common/task.hpp"

// The problem that a run's proofs are about, and all the words for it.
namespace spca {

/// As given or as cross-validation chose it; 0 where something else set the sparsity.
Index requested_cardinality(const FitOptions& options, const Solution& solution, Index component);

/// It follows from the options. The solutions, which may be only the first few, count where those name no size.
/// Collective.
Claim claim_of(const Run& run, const DataMatrix& a, std::span<const Solution> solutions);

/// "optimal", or the gap rounded up.
std::string describe_gap(double variance, double upper_bound, bool proven_optimal);
inline std::string describe_gap(double variance, double upper_bound) {
  return describe_gap(variance, upper_bound, upper_bound <= variance * (1 + kOptimalityGap));
}

/// What follows the gap of a component with this cardinality, such as " for 7 non-zeros". It may be empty.
std::string describe_rivals(const Claim& claim, Index component, Index cardinality);

/// A sentence for each way in which the bounds are not simply over all loadings of the cardinality that was asked for.
Names describe_scope(const Claim& claim);

/// A sentence on a bound on the total. With a `subspace`, the total is the subspace variance.
std::string describe_set(const Claim& claim, double total, double bound, bool subspace, bool is_signal);

/// What a denoised fit has maximised.
std::string describe_signal(Index factors, bool has_bounds);

/// What a panel predicts, under which model, and how near the best it is.
Names describe_panel(const ChosenPanel& panel);

/// What the shares are of, and the share of that which the scores recover, if it is known.
Names describe_recovery(Index variables, std::optional<double> recovered);

}  // namespace spca
