// How a climb ends if its units can be exchanged: for groups, required variables and a shared support.
#include "methods/search/selection.hpp"

#include <algorithm>

#include "core/thresholds.hpp"
#include "core/ties.hpp"
#include "methods/common/null_space.hpp"
#include "methods/search/exchanges.hpp"
#include "methods/search/selection_tree.hpp"
#include "methods/search/unit_rule.hpp"

namespace spca {
namespace {

/// The selection's units, those most aligned with it, and the largest.
Indices pool_around(const SearchProblem& problem, const Indices& units) {
  // Σ on this many variables takes 18 MB.
  constexpr Index kLargestPool = 1500;
  const DataMatrix& a = problem.a;
  Vector scores(a.partition().count());
  Matrix x;
  for (const Refit& component : principal_components_on(a, problem.constraints.support_of(units), problem.dimensions)) {
    if (component.value > 0) x.append(component.direction);
  }
  const Matrix products = x.columns() > 0 ? a.transpose_times(x, a.partition().own_range()) : Matrix();
  for (Index l = 0; l < products.columns(); ++l) {
    for (Index i = 0; i < products.rows(); ++i)
      scores[i] += a.local().is_rounding_error(i, products(i, l)) ? 0 : square(products(i, l));
  }
  const UnitRule ranking(terms_of(problem));
  const Index places = problem.free_places();
  Indices offered = ranking.best(std::move(scores), offered_count(places));
  const Indices largest =
      ranking.best(own_variances(a), std::max(kOfferedLargest, std::min(places, problem.dimensions)));
  offered.insert(offered.begin() + std::min(places + kOfferedLargest, std::ssize(offered)), largest.begin(),
                 largest.end());
  Indices pool = units;
  for (const Index unit : offered) {
    pool.push_back(unit);
    if (std::ssize(problem.constraints.support_of(pool)) > kLargestPool) pool.pop_back();
  }
  make_set(pool);
  return pool;
}

FoundSelection after_exchanges(const SearchProblem& problem, Indices units, Index most_rounds) {
  // Above this many variables, an exchange changes too little to pay for its eigenproblems.
  constexpr Index kLargestExchanged = 400;
  Index round = 0;
  for (; round < most_rounds && std::ssize(problem.constraints.support_of(units)) <= kLargestExchanged; ++round) {
    const SelectionPool pool(problem, pool_around(problem, units));
    UnitSet next = problem.a.comm().from_root([&] { return pool.exchange(units); });
    if (next.units == units) return {std::move(next), round + 1};
    units = std::move(next.units);
  }
  return {selection_of(problem, std::move(units)), round, round < most_rounds};
}

}  // namespace

FoundSelection best_by_unit_exchanges(Climb& climb) {
  FoundSelection best;
  for (const Climber& finalist : climb.climbers) {
    FoundSelection end = remembered(climb.schedule.monitor.journal(), "finalist", [&] {
      return after_exchanges(climb.problem, finalist.units, climb.schedule.max_iterations);
    });
    end.iterations = climb.state.iterations;
    end.converged &= finalist.settled;
    if (clearly_above(end.value, best.value) || (!clearly_above(best.value, end.value) && end.units < best.units))
      best = std::move(end);
  }
  return best;
}

// The tree gets a fixed amount of work, so that the answer does not depend on the machine.
FoundSelection best_if_small(const SearchProblem& problem, FoundSelection found) {
  constexpr double kMostSelections = 1e7;
  constexpr double kSlice = 5e7;
  constexpr Index kSlices = 60;
  if (!problem.constraints.has_groups() && problem.a.live_variables() > thresholds().whole_pool) return found;
  Indices units = problem.candidates();
  if (ways_to_choose(std::ssize(units), problem.free_places()) > kMostSelections ||
      std::ssize(problem.constraints.support_of(units)) > thresholds().whole_pool)
    return found;
  const SelectionPool pool(problem, std::move(units));
  const Communicator& comm = problem.a.comm();
  std::optional<SelectionTree> tree;
  if (comm.is_root()) tree.emplace(pool, LinearCeiling(), SelectionTree::State{found});
  for (Index slice = 0; slice < kSlices && comm.allreduce_max(tree && !tree->stack().empty() ? 1 : 0) > 0; ++slice) {
    if (tree) tree->advance(kSlice);
  }
  const SelectionTree::State end = comm.from_root([&] { return tree->state(tree->stack()); });
  return {end.best, found.iterations, found.converged || end.is_done};
}

UnitSet selection_of(const SearchProblem& problem, Indices units) {
  UnitSet selection{std::move(units)};
  for (const Refit& component :
       principal_components_on(problem.a, problem.constraints.support_of(selection.units), problem.dimensions))
    selection.value += component.value;
  return selection;
}

std::vector<Solution> solutions_on(const SearchProblem& problem, const FoundSelection& selection) {
  std::vector<Solution> solutions;
  for (Refit& component :
       principal_components_on(problem.a, problem.constraints.support_of(selection.units), problem.dimensions)) {
    solutions.push_back(
        {std::move(component.loading), selection.iterations, selection.converged && component.converged});
    solutions.back().units = selection.units;
  }
  return solutions;
}

}  // namespace spca
