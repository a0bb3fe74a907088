#pragma once

#include "run/certifier.hpp"
#include "run/cross_validation.hpp"
#include "run/variance_target.hpp"

namespace spca {

/// What the components of a run are sought in, and for.
struct Problem {
  const PreparedData& data;
  Folds& folds;
  const DataMatrix& undeflated;  ///< The data's matrix, or its square factor.
  const std::optional<VarianceTarget>& target;
  Certifier* improver;  ///< If not null, it proves each component, and may replace it, before the next is sought.
};

/// Adds the components that follow `solutions`, one after another.
void solve_in_turn(const Problem& problem, const Run& run, std::vector<Solution>& solutions);

/// Runs the method: once for a block method or orthogonal loadings, and otherwise for one component after another, with
/// deflation.
std::vector<Solution> find_components(const Problem& problem, const Run& run);

}  // namespace spca
