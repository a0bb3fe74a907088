// The penalties at which a method gives a cardinality or meets a target, found by bisection.
#include "methods/published/penalties.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "methods/common/refit.hpp"
#include "methods/published/gpower.hpp"
#include "parallel/top_k.hpp"

namespace spca {
namespace {

constexpr Index kBisections = 24;

/// The bisection runs over the threshold, which is √γ for l0.
double to_gamma(const Task& task, double level) { return task.penalty() == Penalty::l0 ? square(level) : level; }

std::vector<Solution> at_levels(SolvePenalized* solve, const DataMatrix& a, const Task& task, Vector levels) {
  for (double& level : levels) level = to_gamma(task, level);
  return task.once(fmt::format("gamma {}", fmt::join(levels, ",")), [&] { return solve(a, task, levels); });
}

void cut_to(const DataMatrix& a, Solution& solution, Index k, Signs signs) {
  const Index size = cardinality(a.comm(), solution.loading);
  if (size <= k) return;
  solution.loading = refit(a, top_k(a.comm(), solution.loading, k), signs).loading;
  solution.warning =
      fmt::format("has no penalty that gives exactly {} non-zeros, so the {} of gamma {:.6g} were cut to that", k, size,
                  *solution.gamma);
}

/// Where the cardinality jumps past k, the next larger answer is cut to k, with a warning.
std::vector<Solution> at_cardinalities(SolvePenalized* solve, const DataMatrix& a, const Task& task,
                                       IndexSpan cardinalities) {
  const Index count = std::ssize(cardinalities);
  Vector low(count, 0);
  Vector high(count, 1);
  Vector levels(count, 0.5);
  const Vector weights = block_weights(task, count);
  // The components of a block move each other, so the best whole run is kept: least short of k, then least over.
  std::vector<Solution> best;
  std::pair<Index, Index> best_miss;
  for (Index round = 0; round < kBisections * std::min<Index>(count, 3); ++round) {
    // Each level is bisected as a fraction of the one that empties its own component.
    Vector weighted = levels;
    for (Index j = 0; j < count; ++j) weighted[j] *= weights[j] / std::ranges::max(weights);
    std::vector<Solution> trial = at_levels(solve, a, task, weighted);
    std::pair<Index, Index> miss;
    for (Index j = 0; j < count; ++j) {
      const Index excess = cardinality(a.comm(), trial[j].loading) - std::min(cardinalities[j], a.live_variables());
      if (excess == 0) continue;
      (excess < 0 ? miss.first : miss.second) += std::abs(excess);
      (excess < 0 ? high : low)[j] = levels[j];
      if (count > 1 && high[j] - low[j] < 1e-4)
        (excess < 0 ? low[j] : high[j]) = excess < 0 ? 0.7 * levels[j] : (3 * levels[j] + 1) / 4;
      levels[j] = (low[j] + high[j]) / 2;
    }
    if (best.empty() || miss < best_miss) std::tie(best, best_miss) = std::pair(std::move(trial), miss);
    if (miss.first + miss.second == 0) break;
  }
  for (Index j = 0; j < count; ++j) cut_to(a, best[j], cardinalities[j], task.signs());
  return best;
}

}  // namespace

std::vector<Solution> penalized_for_target(SolvePenalized* solve, const DataMatrix& a, const Task& task,
                                           Index components,
                                           const std::function<bool(const std::vector<Solution>&)>& is_enough) {
  std::vector<Solution> best;
  Index fewest = 0;
  double low = 0;
  double high = 1;
  for (Index round = 0; round < kBisections; ++round) {
    const double level = (low + high) / 2;
    std::vector<Solution> trial = at_levels(solve, a, task, Vector(components, level));
    const bool enough = is_enough(trial);
    (enough ? low : high) = level;
    if (!enough) continue;
    Index nonzeros = 0;
    for (const Solution& solution : trial) nonzeros += cardinality(a.comm(), solution.loading);
    if (best.empty() || nonzeros <= fewest) std::tie(best, fewest) = std::pair(std::move(trial), nonzeros);
  }
  if (!best.empty()) return best;
  if (task.signs() != Signs::any) return at_levels(solve, a, task, Vector(components));
  for (Refit& leading : principal_components(a, components))
    best.push_back({std::move(leading.loading), leading.steps, leading.converged, 0.0});
  return best;
}

std::vector<Solution> penalized_together(SolvePenalized* solve, const DataMatrix& a, const Task& task,
                                         Index components) {
  Vector gammas{task.gamma};
  Indices cardinalities{task.k};
  for (Index j = 1; j < components; ++j) {
    gammas.push_back(for_component(task.options.gamma, j));
    cardinalities.push_back(for_component(task.options.cardinality, j, task.k));
  }
  return task.k > 0 ? at_cardinalities(solve, a, task, cardinalities) : solve(a, task, gammas);
}

}  // namespace spca
