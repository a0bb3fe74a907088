#include "methods/search/restarts.hpp"

#include <algorithm>
#include <cmath>

#include "matrix/square_factor.hpp"
#include "parallel/top_k.hpp"

namespace spca {
namespace {

/// The noise ranges from what swaps a weak variable to what drowns them all.
std::vector<Climber> shaken_starts(const Climb& climb, const KeyedRandom& random) {
  std::vector<Climber> starts;
  for (Index s = 0; s < climb.schedule.starts; ++s) {
    const KeyedRandom own = random.stream(s);
    Vector products = climb.problem.a.transpose_times(climb.climbers[s % climb.climbers.size()].x.values());
    const double noise = std::abs(std::ranges::max(products, {}, square)) * 0.2 * std::pow(15, own.uniform(-1));
    for (const Index i : climb.problem.a.own_live()) products[i] += noise * own.normal(i);
    starts.push_back({climb.rule->keep(Matrix(products), {})});
  }
  return starts;
}

}  // namespace

void restart_if_small(Climb& climb) {
  // In multiply-adds of one start's pass. It comes to about a tenth of a second.
  constexpr double kWork = 32768;
  constexpr double kMostRounds = 16;
  const SearchProblem& problem = climb.problem;
  const DataMatrix& a = problem.a;
  const bool is_absolute = problem.loss == Loss::absolute;
  const double cost =
      is_absolute ? static_cast<double>(a.samples()) * static_cast<double>(a.variables()) : pass_cost(a);
  const auto rounds = static_cast<Index>(std::min(kWork / cost, kMostRounds));
  if (rounds == 0) return;
  const Indices all = index_range(a.variables());
  Matrix whole = is_absolute ? a.gather(all) : a.gram(all);
  // Under weights, the absolute loss counts a row's factor twice.
  for (Index j = 0; j < whole.columns() && is_absolute; ++j) scale_each(whole.column(j), a.local().row_factors());
  std::vector<Climber> starts;
  for (const Climber& finalist : climb.climbers)
    starts.push_back({{{replicate(a.comm(), finalist.loadings[0])}, finalist.units}});

  climb.climbers = a.comm().from_root([&] {
    const Partition one = Partition::even({}, a.variables());
    const DataMatrix copy = is_absolute ? matrix_of({}, one, whole, Vector(all.size(), 1)) : factor_of({}, one, whole);
    Monitor unrecorded;
    const Schedule& given = climb.schedule;
    Climb alone({copy, problem.constraints, problem.k, 1, problem.signs, problem.loss},
                {unrecorded, given.random, given.tolerance.value_or(1e-9), given.max_iterations, given.starts});
    alone.add(std::move(starts));
    for (Index round = 0; round < rounds; ++round) {
      alone.add(shaken_starts(alone, given.random.stream(-4).stream(round)));
      alone.state = {};
      alone.ascend();
    }
    return std::move(alone.climbers);
  });
  for (Climber& finalist : climb.climbers) finalist.loadings[0] = a.partition().part_of(finalist.loadings[0]);
  climb.state.has_settled = climb.climbers[0].settled;
}

}  // namespace spca
