#include "run/variance_target.hpp"

#include <utility>

#include "core/ties.hpp"
#include "methods/common/refit.hpp"
#include "methods/common/schur_complement.hpp"
#include "methods/published/penalties.hpp"
#include "methods/published/sc.hpp"
#include "methods/search/search.hpp"

namespace spca {
namespace {

constexpr Index kMostTargetTrials = 128;

/// Whether the variance that the method's answer adds cannot fall as k grows, so that bisection finds the least k.
bool grows_with_cardinality(const Task& task) {
  const MethodInfo& method = chosen_method(task.options);
  const bool has_monotone_path = method.solve_path != nullptr && !task.options.nonnegative;
  return has_monotone_path &&
         (task.component == 0 || task.options.deflation.value_or(method.deflation) == Deflation::schur);
}

/// The least k in (too_few, enough] that passes, if all above it do.
Index bisect(Index too_few, Index enough, const std::function<bool(Index)>& passes) {
  while (enough - too_few > 1) {
    const Index k = (enough + too_few) / 2;
    (passes(k) ? enough : too_few) = k;
  }
  return enough;
}

}  // namespace

VarianceTarget::VarianceTarget(const DataMatrix& undeflated, double share, Index components) : undeflated_(undeflated) {
  double total = 0;
  for (const Refit& leading : principal_components(undeflated, components))
    cumulative_targets_.push_back(share * (total += leading.value));
}

double VarianceTarget::total_of(const std::vector<SparseVector>& loadings) const {
  ScoreBasis basis(undeflated_);
  double total = 0;
  for (const SparseVector& z : loadings) total += basis.add(z).added;
  return total;
}

bool VarianceTarget::is_met_by(const std::vector<SparseVector>& loadings) const {
  return !clearly_above(cumulative_targets_[loadings.size() - 1], total_of(loadings));
}

/// Below this k even the default search, which aims at the added variance itself, is more than 1% short.
Index VarianceTarget::least_possible(const Task& task, const std::vector<SparseVector>& earlier, Index enough) const {
  constexpr Index kQuickerToTry = 32;
  if (enough <= kQuickerToTry || task.constraints != nullptr) return task.least_k();
  return task.once("least possible", [&] {
    const SchurComplement rest(undeflated_, earlier);
    const double needed = 0.99 * (cumulative_targets_[earlier.size()] - total_of(earlier));

    return bisect(0, std::min(enough, std::max<Index>(rest.matrix().live_variables(), 1)), [&](Index k) {
      const Solution best = search({rest.matrix(), kNoConstraints, k}, {task.monitor, task.random()})[0];
      return explained(rest.matrix(), best.loading) >= needed;
    });
  });
}

Solution VarianceTarget::sparsest(const DataMatrix& a, const Task& task, const std::vector<SparseVector>& earlier,
                                  const std::function<Solution(const Task&)>& solve) const {
  if (task.options.method == Method::sc && task.options.deflation != Deflation::projection)
    return sc_to_target(a, task, cumulative_targets_[earlier.size()] - total_of(earlier));
  const auto is_enough = [&](const Solution& solution) {
    std::vector<SparseVector> loadings = earlier;
    loadings.push_back(solution.loading);
    return is_met_by(loadings);
  };
  Solution best;
  bool is_met = false;
  const auto try_at = [&](Index k) {
    Solution trial = solve(task.with_k(k));
    const bool met = is_enough(trial);
    if (met || k == task.most_k(a)) best = std::move(trial);
    is_met |= met;
    return met;
  };
  if (task.options.method == Method::gpower) {
    best = penalized_for_target(chosen_method(task.options).solve_penalized, a, task, 1,
                                [&](const std::vector<Solution>& trial) { return is_enough(trial[0]); })[0];
  } else {
    Index k = task.least_k();
    Index too_few = k - 1;
    while (!try_at(k) && k < task.most_k(a)) too_few = std::exchange(k, std::min(2 * k, task.most_k(a)));
    if (is_met) bisect(too_few, k, try_at);
  }
  if (grows_with_cardinality(task)) return best;

  const Index found = size_of(a.comm(), task, best);
  const Index first = least_possible(task, earlier, found);
  const Index stride = (found - first) / kMostTargetTrials + 1;
  for (Index k = first; k < found && !try_at(k);) k += stride;
  return best;
}

}  // namespace spca
