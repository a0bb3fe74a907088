#include "methods/search/climb.hpp"

#include <algorithm>
#include <array>
#include <cassert>
#include <map>
#include <utility>

#include "core/thresholds.hpp"
#include "core/ties.hpp"
#include "methods/search/loss.hpp"

namespace spca {
namespace {

constexpr Index kFinalists = 6;
/// Where a pass is dear, exchanges take over after this many steps.
constexpr Index kDearSteps = 5;
/// Under constraints or the absolute loss, a value says little of where a start will end until it has had these steps.
constexpr Index kStepsOfAll = 3;

void deal_columns(const Matrix& x, Climbers climbers) {
  const Index each = x.columns() / std::ssize(climbers);
  for (Index c = 0; c < std::ssize(climbers); ++c)
    climbers[c]->x = Matrix(x.rows(), each, x.values().subspan(c * each * x.rows()));
}

}  // namespace

Climb::Climb(const SearchProblem& of, const Schedule& by)
    : problem(of), schedule(by), rule(support_rule(terms_of(of))) {
  // Σ at hand gives AᵀAz, which is not the product with the signs.
  assert(problem.loss == Loss::variance || !problem.a.knows_gram());
  assert(problem.free_places() >= 0);
}

std::vector<Climber*> Climb::unsettled() {
  std::vector<Climber*> moving;
  for (Climber& climber : climbers) {
    if (!climber.settled) moving.push_back(&climber);
  }
  return moving;
}

// A climb need only find the support, where a refit then finds the weights. Exchanges of units mend even more.
double Climb::tolerance() const {
  if (problem.loss == Loss::absolute) return schedule.tolerance.value_or(kTieTolerance);
  return schedule.tolerance.value_or(exchanges() == Exchanges::of_units ? 1e-3 : 1e-4);
}

bool Climb::resume(Frame& frame) {
  frame_ = &frame;
  frame.restore(climbers, state);
  for (Climber& climber : climbers) aim(std::array{&climber});
  return !climbers.empty();
}

void Climb::aim(Climbers some) const {
  std::vector<Climber*> lacking;
  std::vector<SparseVector> loadings;
  for (Climber* climber : some) {
    if (std::ssize(climber->loadings) != problem.dimensions) throw BadPacking();
    if (climber->x.columns() > 0) continue;
    lacking.push_back(climber);
    std::ranges::copy(climber->loadings, std::back_inserter(loadings));
  }
  if (lacking.empty()) return;
  const auto finish = [&](Index /*first*/, Matrix& x, std::span<double> /*numbers*/) { step_on_x(problem, x); };
  deal_columns(problem.a.times(loadings, problem.dimensions, finish).first, lacking);
}

void Climb::step(Climbers some, Index most_lanes) const {
  const Index at_once = std::max<Index>(most_lanes / problem.dimensions, 1);
  for (Index first = 0; first < std::ssize(some); first += at_once) {
    const Climbers batch = some.subspan(first, std::min(at_once, std::ssize(some) - first));
    aim(batch);
    move(batch, rule->step(problem.a, batch), tolerance());
  }
}

void Climb::add(std::vector<Climber> starts) {
  std::vector<Climber*> all;
  for (Climber& start : starts) all.push_back(&start);
  step(all, lanes_per_pass(problem.a));
  std::ranges::move(starts, std::back_inserter(climbers));
}

void Climb::move(Climbers some, std::vector<Support> supports, double tolerance) const {
  const Communicator& comm = problem.a.comm();
  // For each: ‖Z‖², and a sum of 28-bit hashes that names the support exactly, in whatever order it is added.
  const KeyedRandom hash(0);
  Matrix totals(2, std::ssize(some));
  std::vector<SparseVector> loadings;
  for (Index c = 0; c < totals.columns(); ++c) {
    for (const SparseVector& z : supports[c].loadings) totals(0, c) += dot(loadings.emplace_back(z).values, z.values);
    for (const Index i : supports[c].loadings[0].indices) totals(1, c) += static_cast<double>(hash.bits(i) >> 36U);
  }
  comm.allreduce_sum(totals.values());
  const Index each = problem.dimensions;
  const auto [x, values] = problem.a.times(loadings, each, [&](Index first, Matrix& own, std::span<double> numbers) {
    for (Index l = 0; l < own.columns(); l += each)
      numbers[l] = value_attained(problem, own.column(l), totals(0, (first + l) / each));
    step_on_x(problem, own);
  });
  for (Index c = 0; c < totals.columns(); ++c) {
    const double value = values[c * each];
    const double gain = value - some[c]->value;
    const bool has_stayed = exchanges() == Exchanges::of_variables && totals(1, c) == some[c]->support_key;
    *some[c] = {std::move(supports[c]), {}, value, gain, totals(1, c), has_stayed || gain <= tolerance * value};
    assert(comm.holds_alike(value) && comm.holds_alike(some[c]->units));
  }
  deal_columns(x, some);
}

void Climb::rank() {
  Vector values = column_of(climbers, &Climber::value);
  std::vector<Climber> ranked;
  std::map<double, double> last_on_support;
  for (const Index c : descending_order(values)) {
    const auto [last, is_first] = last_on_support.emplace(climbers[c].support_key, values[c]);
    // The absolute loss has many peaks on one support.
    if (is_first ||
        (problem.loss == Loss::absolute && clearly_above(std::exchange(last->second, values[c]), values[c])))
      ranked.push_back(std::move(climbers[c]));
  }
  climbers = std::move(ranked);
}

/// A start is hopeless if three more steps like its last would not bring it among the finalists.
void Climb::drop_hopeless() {
  rank();
  const bool is_too_early = exchanges() != Exchanges::of_variables && state.iterations < kStepsOfAll;
  if (std::ssize(climbers) <= kFinalists || is_too_early) return;
  const double to_reach = climbers[kFinalists - 1].value;
  std::erase_if(climbers,
                [&](const Climber& c) { return clearly_above(to_reach, c.value + (c.settled ? 0 : 3 * c.gain)); });
  const double cost = pass_cost(problem.a);
  if (cost > thresholds().cheap_pass)
    climbers.resize(std::max(kFinalists, std::ssize(climbers) / (cost > thresholds().dear_pass ? 4 : 2)));
}

void Climb::ascend() {
  const auto has_climbed_enough = [&] {
    return exchanges() == Exchanges::of_variables && pass_cost(problem.a) > thresholds().dear_pass &&
           problem.k <= thresholds().exchanged_support && state.iterations >= kDearSteps &&
           std::ssize(climbers) <= kFinalists;
  };
  for (drop_hopeless(); !is_settled() && state.iterations < schedule.max_iterations && !has_climbed_enough();
       drop_hopeless()) {
    step(unsettled(), std::max(lanes_per_pass(problem.a), kDefaultStarts / 2));
    end_iteration();
  }
  state.has_climbed = true;
  state.has_settled = climbers[0].settled || has_climbed_enough();
  climbers.resize(std::min(std::ssize(climbers), kFinalists));
}

void Climb::end_iteration() {
  // The starts have taken about as long as ten iterations.
  schedule.monitor.report_iteration(10 + ++state.iterations);
  if (frame_ != nullptr) frame_->step(climbers, state);
}

}  // namespace spca
