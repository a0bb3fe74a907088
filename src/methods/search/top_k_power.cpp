#include "methods/search/top_k_power.hpp"

#include <algorithm>
#include <set>

#include "core/ties.hpp"

namespace spca {

std::vector<SparseVector> aligned_with_unsettled(const DataMatrix& a, const std::vector<Climber>& climbers, Index count,
                                                 Signs signs) {
  Matrix x(a.samples(), std::ranges::count(climbers, false, &Climber::settled));
  std::vector<SparseVector> loadings;
  for (const Climber& climber : climbers) {
    if (climber.settled) continue;
    std::ranges::copy(climber.direction, x.column(std::ssize(loadings)).begin());
    loadings.push_back(climber.loading);
  }
  return a.top_k_along(x, loadings, count, signs);
}

void move_climbers(const DataMatrix& a, std::vector<Climber>& climbers, std::vector<SparseVector> loadings,
                   double tolerance) {
  const Index lanes = std::ssize(loadings);
  // Per lane: ‖z‖², and a sum of 28-bit hashes that names the support exactly, in whatever order it is added.
  const KeyedRandom hash(0);
  Matrix totals(2, lanes);
  for (Index l = 0; l < lanes; ++l) {
    totals(0, l) = dot(loadings[l].values, loadings[l].values);
    for (const Index i : loadings[l].indices) totals(1, l) += static_cast<double>(hash.bits(i) >> 36U);
  }
  a.comm().allreduce_sum(totals.values());
  Matrix x = a.times(loadings);
  Vector values(lanes);
  for (Index l = 0; l < lanes; ++l) {
    values[l] = totals(0, l) > 0 ? dot(x.column(l), x.column(l)) / totals(0, l) : 0;
    if (a.comm().is_root()) normalize(x.column(l));
  }
  a.comm().bcast_values(x.values());

  Index l = 0;
  for (Climber& climber : climbers) {
    if (climber.settled) continue;
    const double gain = values[l] - climber.value;
    const bool settled = totals(1, l) == climber.support_key || gain <= tolerance * values[l];
    climber = {to_vector(x.column(l)), std::move(loadings[l]), values[l], gain, totals(1, l), settled};
    ++l;
  }
}

void top_k_step(const DataMatrix& a, std::vector<Climber>& climbers, Index k, Signs signs, double tolerance) {
  if (std::ranges::all_of(climbers, &Climber::settled)) return;
  move_climbers(a, climbers, aligned_with_unsettled(a, climbers, k, signs), tolerance);
}

void rank_climbers(std::vector<Climber>& climbers) {
  Vector values;
  for (const Climber& climber : climbers) values.push_back(climber.value);
  std::vector<Climber> ranked;
  std::set<double> seen;
  for (const Index l : descending_order(values)) {
    if (seen.insert(climbers[l].support_key).second) ranked.push_back(std::move(climbers[l]));
  }
  climbers = std::move(ranked);
}

}  // namespace spca
