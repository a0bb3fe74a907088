#include "methods/search/finalists.hpp"

#include <algorithm>
#include <array>

#include "core/limits.hpp"
#include "core/thresholds.hpp"
#include "core/ties.hpp"
#include "methods/common/lanczos.hpp"
#include "methods/search/exchanges.hpp"
#include "methods/search/row_sample.hpp"
#include "methods/search/search_starts.hpp"
#include "parallel/teams.hpp"
#include "parallel/top_k.hpp"

namespace spca {
namespace {

/// Σ on each pool. Pools that overlap enough are cut from Σ on their union.
std::vector<Matrix> grams_of(const DataMatrix& a, const std::vector<Indices>& pools) {
  Indices all;
  std::size_t entries = 0;
  for (const Indices& pool : pools) {
    all.insert(all.end(), pool.begin(), pool.end());
    entries += pool.size() * pool.size();
  }
  make_set(all);
  const bool shares = all.size() * all.size() < entries;
  const Matrix shared = shares ? a.gram(all) : Matrix();
  std::vector<Matrix> grams;
  for (const Indices& pool : pools) grams.push_back(shares ? shared.principal(positions_in(all, pool)) : a.gram(pool));
  return grams;
}

/// Of the climbers that tie for the best value, the one whose variables come first.
const Climber& lowest_of_best(const DataMatrix& a, const std::vector<Climber>& climbers) {
  const Climber* best = climbers.data();
  for (const Climber& other : climbers) {
    if (&other == best || clearly_above(climbers[0].value, other.value)) continue;
    Indices differing;
    std::ranges::set_symmetric_difference(best->loadings[0].indices, other.loadings[0].indices,
                                          std::back_inserter(differing));
    const Index first = a.comm().allreduce_min(differing.empty() ? a.variables() : differing[0]);
    if (a.comm().allreduce_or(std::ranges::binary_search(other.loadings[0].indices, first))) best = &other;
  }
  return *best;
}

/// A refit moves x, which may change the support again.
void polish(Climb& climb, Refit& best, Indices& units) {
  for (; climb.state.iterations < climb.schedule.max_iterations; ++climb.state.iterations) {
    Climber at = start_along(best.direction);
    at.units = units;
    Support next = climb.rule->step(climb.problem.a, std::array{&at})[0];
    Refit fitted = refit(climb.problem.a, next.loadings[0], climb.problem.signs);
    if (!clearly_above(fitted.value, best.value)) return;
    best = std::move(fitted);
    units = std::move(next.units);
  }
  climb.state.has_settled = false;
}

/// Ranks the climbers, and leaves those with this share of the best value, unsettled.
void keep_leaders(Climb& climb, double share) {
  climb.rank();
  const double to_reach = share * climb.climbers[0].value;
  std::erase_if(climb.climbers, [&](const Climber& climber) { return climber.value < to_reach; });
  for (Climber& climber : climb.climbers) climber.settled = false;
}

/// The variables that are most aligned with each unsettled climber.
std::vector<Support> offered_to(Climb& climb) {
  RuleTerms wider = terms_of(climb.problem);
  wider.k = offered_count(wider.k);
  return support_rule(wider)->step(climb.problem.a, climb.unsettled());
}

/// From a whole loading to a better one.
SparseVector exchange_in_pool(Signs signs, const SparseVector& z, const Indices& pool, const Matrix& gram) {
  const PoolSupport start{positions_in(pool, z.indices), z.values};
  PoolSupport support = exchange(gram, start, signs);
  if (support.members.empty()) support = start;
  Vector weights(pool.size());
  for (std::size_t m = 0; m < support.members.size(); ++m) weights[support.members[m]] = support.weights[m];
  std::ranges::sort(support.members);
  return {select(pool, support.members), select(weights, support.members)};
}

/// Offers each unsettled climber its own `offers`, and the largest variables.
void exchange_round(Climb& climb, std::vector<Support> offers, IndexSpan largest) {
  const DataMatrix& a = climb.problem.a;
  const std::vector<Climber*> moving = climb.unsettled();
  const Index count = std::ssize(moving);
  // The climbers' loadings, and then their offers.
  std::vector<SparseVector> wholes = column_of(moving, [](const Climber* climber) { return climber->loadings[0]; });
  for (const Support& offer : offers) wholes.push_back(offer.loadings[0]);
  wholes = replicate(a.comm(), wholes);
  std::vector<Indices> pools;
  for (Index c = 0; c < count; ++c) {
    Indices& pool = pools.emplace_back(wholes[count + c].indices);
    std::ranges::copy(wholes[c].indices, std::back_inserter(pool));
    std::ranges::copy(largest, std::back_inserter(pool));
    make_set(pool);
  }
  const std::vector<Matrix> grams = grams_of(a, pools);
  wholes = share_tasks(a.comm(), a.execution().threads, count,
                       [&](Index c) { return exchange_in_pool(climb.problem.signs, wholes[c], pools[c], grams[c]); });
  for (Index c = 0; c < count; ++c) offers[c].loadings[0] = a.partition().part_of(wholes[c]);
  climb.move(moving, std::move(offers), kTieTolerance);
}

}  // namespace

void climb_on_row_sample(Climb& climb) {
  // A support goes on if it has this share of the best one's value: before its exchanges, and after them.
  constexpr double kShareToExchange = 0.95;
  constexpr double kShareToFinish = 0.99;
  const SearchProblem& problem = climb.problem;
  if (climb.exchanges() != Exchanges::of_variables || !starts_on_row_sample(problem.a, problem.k)) return;
  const DataMatrix sample = search_row_sample(problem.a);
  if (sample.live_variables() == 0) return;
  Climb on_sample({sample, problem.constraints, problem.k, 1, problem.signs}, climb.schedule);
  on_sample.add(search_starts(on_sample.problem, climb.schedule));
  on_sample.ascend();

  climb.climbers.resize(on_sample.climbers.size());
  climb.move(climb.unsettled(), {on_sample.climbers.begin(), on_sample.climbers.end()}, kTieTolerance);
  keep_leaders(climb, kShareToExchange);
  const double sampled = climb.climbers[0].value;
  if (!is_faithful(sample, problem.a, problem.k, on_sample.climbers[0].value, sampled)) return climb.climbers.clear();

  on_sample.climbers.clear();
  for (const Climber& leader : climb.climbers)
    on_sample.climbers.push_back(start_along(direction_of(sample, leader.loadings[0])));
  exchange_round(climb, offered_to(on_sample), problem.a.largest_columns(kOfferedLargest));
  keep_leaders(climb, kShareToFinish);
  // Starting again can take four times as long, for half a per cent more variance. That is worth it only where the
  // result is promised to match the tall route's.
  if (problem.a.variables() <= kLargestSquareOrder &&
      is_too_rough(sampled, climb.climbers[0].value, climb.schedule.earlier_variance))
    return climb.climbers.clear();
  climb.state = on_sample.state;
}

Refit best_by_exchanges(Climb& climb) {
  const SearchProblem& problem = climb.problem;
  const bool exchanges = problem.k <= thresholds().exchanged_support;
  for (Climber& climber : climb.climbers) {
    if (climb.state.exchange_rounds == 0) climber.settled = climber.value == 0;
  }
  const Indices largest = problem.a.largest_columns(kOfferedLargest);
  while (exchanges && climb.state.exchange_rounds++ < climb.schedule.max_iterations && !climb.is_settled()) {
    exchange_round(climb, offered_to(climb), largest);
    climb.rank();
    // The last of them goes at each round, down to two.
    if (climb.climbers.size() > 2) climb.climbers.pop_back();
    climb.end_iteration();
  }
  climb.state.has_settled &= !exchanges || climb.climbers[0].settled;

  const SparseVector& end = lowest_of_best(problem.a, climb.climbers).loadings[0];
  Refit best = problem.signs == Signs::any && starts_on_row_sample(problem.a, problem.k)
                   ? refit_by_gram(problem.a, end)
                   : refit(problem.a, end, problem.signs);
  if (Indices no_units; !exchanges || problem.signs == Signs::nonnegative) polish(climb, best, no_units);
  best.steps = climb.state.iterations;
  best.converged &= climb.state.has_settled;
  return best;
}

Solution best_by_refits(Climb& climb) {
  const SearchProblem& problem = climb.problem;
  Solution best{.loading = climb.climbers[0].loadings[0], .units = climb.climbers[0].units};
  normalize(problem.a.comm(), best.loading);
  double best_value = 0;
  // The absolute loss has no better weights than those that its climb ends with.
  for (Climber& finalist : problem.loss == Loss::variance ? std::span(climb.climbers) : std::span<Climber>()) {
    Refit fitted = refit(problem.a, finalist.loadings[0], problem.signs);
    polish(climb, fitted, finalist.units);
    if (!clearly_above(fitted.value, best_value)) continue;
    best = {.loading = std::move(fitted.loading), .converged = fitted.converged, .units = finalist.units};
    best_value = fitted.value;
  }
  best.iterations = climb.state.iterations;
  best.converged &= climb.state.has_settled;
  return best;
}

}  // namespace spca
