#include "methods/search/exchanges.hpp"

#include <algorithm>
#include <cmath>

#include "core/ties.hpp"
#include "methods/common/lanczos.hpp"

namespace spca {
namespace {

constexpr double kAccuracy = 1e-9;
/// Only this many members, those of the smallest weights, are tried for removal.
constexpr Index kWeakest = 24;
/// Swaps that are solved in full before a support counts as a local optimum.
constexpr Index kTrials = 3;

struct Swap {
  Index leaving;  ///< Position among the members.
  Index entering;
  double value;   ///< Attained by scaling the other weights together, so a lower bound.
  double weight;  ///< Of the newcomer, beside the other weights as they are.
};

void solve_support(const Matrix& gram, PoolSupport& support) {
  LanczosResult leading = lanczos(gram.principal(support.members), support.weights, kAccuracy);
  if (dot(leading.vector, support.weights) < 0) scale(leading.vector, -1);
  support.weights = std::move(leading.vector);
  support.value = leading.value;
}

/// For each weak member, the outsider that best takes its place. With z′ the weights less that member, the value
/// is the top eigenvalue of Σ on the plane of z′ and the outsider.
std::vector<Swap> best_swaps(const Matrix& gram, const PoolSupport& support, Signs signs) {
  Vector gram_z(gram.rows());
  Vector weakness;
  std::vector<bool> is_member(gram.rows());
  for (std::size_t m = 0; m < support.members.size(); ++m) {
    add_scaled(gram_z, support.weights[m], gram.column(support.members[m]));
    weakness.push_back(1 - std::abs(support.weights[m]));
    is_member[support.members[m]] = true;
  }
  std::vector<Swap> swaps;
  for (const Index m : largest_positions(weakness, kWeakest)) {
    const Index i = support.members[m];
    const double z = support.weights[m];
    const double rest = 1 - z * z;
    if (rest < 1e-9) continue;
    const double alpha = (support.value * (1 - 2 * z * z) + z * z * gram(i, i)) / rest;
    Swap best{m, -1, 0, 0};
    for (Index j = 0; j < gram.rows(); ++j) {
      const double coupling = gram_z[j] - z * gram(j, i);
      if (is_member[j] || (signs == Signs::nonnegative && coupling <= 0)) continue;
      const double half_gap = (alpha - gram(j, j)) / 2;
      const double value = alpha - half_gap + std::sqrt(square(half_gap) + square(coupling) / rest);
      if (clearly_above(value, best.value)) best = {m, j, value, coupling / std::max(value - gram(j, j), 1e-6 * value)};
    }
    if (best.entering >= 0) swaps.push_back(best);
  }
  // Among tied swaps the highest variable leaves.
  std::ranges::sort(swaps, std::greater<>(), [&](const Swap& swap) { return support.members[swap.leaving]; });
  Vector values = column_of(swaps, &Swap::value);
  return select(swaps, largest_positions(values, kTrials));
}

bool improve_once(const Matrix& gram, PoolSupport& support, Signs signs) {
  for (const Swap& swap : best_swaps(gram, support, signs)) {
    PoolSupport trial = support;
    trial.members[swap.leaving] = swap.entering;
    trial.weights[swap.leaving] = swap.weight;
    solve_support(gram, trial);
    if (clearly_above(trial.value, support.value) && (signs == Signs::any || std::ranges::min(trial.weights) > 0)) {
      support = std::move(trial);
      return true;
    }
  }
  return false;
}

}  // namespace

PoolSupport exchange(const Matrix& gram, PoolSupport start, Signs signs) {
  solve_support(gram, start);
  if (signs == Signs::nonnegative && std::ranges::min(start.weights) <= 0) return {};
  while (improve_once(gram, start, signs)) {
  }
  return start;
}

}  // namespace spca
