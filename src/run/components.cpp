#include "run/components.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "core/profile.hpp"
#include "methods/published/penalties.hpp"
#include "methods/search/search.hpp"
#include "methods/structured/orthogonal.hpp"
#include "run/min_angle.hpp"
#include "run/reordering.hpp"

namespace spca {
namespace {

Solution solve_next(const Problem& problem, const DataMatrix& a, const Task& task, const std::vector<Solution>& done) {
  const std::vector<SparseVector> earlier = loadings_of(done);
  if (a.live_variables() == 0) return {};
  if (task.options.choose_cardinality) return solve_at_chosen_cardinality(problem.folds, a, task, done);
  if (!problem.target) return solve_after(a, task, earlier);
  return problem.target->sparsest(a, task, earlier, [&](const Task& at) { return solve_after(a, at, earlier); });
}

/// Projection and the block methods leave the earlier scores in the matrix, so a method can find one of them again
/// through other variables. Such a component is sought anew with those scores projected out.
Solution unless_redundant(const Problem& problem, const Run& run, const std::vector<Solution>& done,
                          const ScoreBasis& earlier, Solution found) {
  constexpr double kRedundantGrowth = 1e6;
  const ScoreBasis::Step step = earlier.examine(found.loading);
  if (step.growth < kRedundantGrowth || cardinality(problem.undeflated.comm(), found.loading) == 0) return found;
  const Index j = std::ssize(done);
  Solution again = run.once(fmt::format("component {} again", j), [&] {
    DataMatrix a = SchurComplement(problem.undeflated, loadings_of(done)).matrix();
    for (const Solution& before : done) exclude_if_disjoint(a, before, run);
    FitOptions with_schur = run.options;
    with_schur.deflation = Deflation::schur;
    return solve_next(problem, a, task_for(run.with(with_schur), a, j), done);
  });
  if (earlier.examine(again.loading).added <= 100 * step.added) return found;
  again.singular_value = 0;
  again.warning = "added nothing to those before it, so it was sought again after Schur deflation";
  return again;
}

std::vector<Solution> find_together(const DataMatrix& a, const Run& run) {
  const Index count = component_count(run.options);
  run.monitor.begin(fmt::format("{} components", count), 0, 1);
  if (!run.options.shared_support) return run.once("orthogonal set", [&] { return search_orthogonal(a, run); });
  const SearchProblem problem = shared_support_problem(a, run);
  return solutions_on(problem,
                      run.once("shared support", [&] { return search_selection(problem, schedule_of({run})); }));
}

void add_components(const Problem& problem, const Run& run, std::vector<Solution>& solutions) {
  const Index count = component_count(run.options);
  if (std::ssize(solutions) == count) return;
  DataMatrix a = problem.undeflated;
  ScoreBasis earlier(problem.data.matrix);
  double earlier_variance = 0;
  for (Index j = 0; j < count; ++j) {
    run.monitor.begin(fmt::format("component {} of {}", j + 1, count), j, count);
    if (j > 0) {
      remove_component(a, solutions[j - 1], run);
      earlier_variance += earlier.add(solutions[j - 1].loading).added;
    }
    if (j < std::ssize(solutions)) continue;
    Task task = task_for(run, a, j);
    task.earlier_variance = earlier_variance;
    Solution found = run.once("component", [&] { return solve_next(problem, a, task, solutions); });
    solutions.push_back(j == 0 ? std::move(found)
                               : unless_redundant(problem, run, solutions, earlier, std::move(found)));
    if (problem.improver != nullptr) problem.improver->certify(solutions, j, true);
  }
}

}  // namespace

void solve_in_turn(const Problem& problem, const Run& run, std::vector<Solution>& solutions) {
  if (!may_reorder(run)) return add_components(problem, run, solutions);
  // Proofs are dear, so they wait until the search has put its components in order.
  const Index count = component_count(run.options);
  Index proven = std::ssize(solutions);
  {
    const Monitor::Part part(run.monitor, problem.improver == nullptr ? 0.95 : 0.5);
    add_components({problem.data, problem.folds, problem.undeflated, problem.target, nullptr}, run, solutions);
  }
  while (true) {
    const Index first_changed = put_in_order(problem.undeflated, run, solutions);
    if (problem.improver == nullptr) return;
    if (first_changed < proven) problem.improver->forget_after(solutions, proven = first_changed);
    const Monitor::Part part(run.monitor, 0.8);
    bool has_adopted = false;
    while (proven < count && !has_adopted) has_adopted = problem.improver->certify(solutions, proven++, true);
    if (!has_adopted) return;
    seek_again(problem.undeflated, run, solutions, proven);
  }
}

std::vector<Solution> find_components(const Problem& problem, const Run& run) {
  const DataMatrix& a = problem.undeflated;
  const MethodInfo& method = chosen_method(run.options);
  const Index count = component_count(run.options);
  if (finds_together(run.options)) return find_together(a, run);
  const auto is_dense = [&](Index j) { return !problem.target && is_unconstrained(a, task_for(run, a, j)); };
  std::vector<Solution> solutions;
  if (method.solve != nullptr || run.options.choose_cardinality || std::ranges::all_of(index_range(count), is_dense)) {
    solve_in_turn(problem, run, solutions);
    return solutions;
  }
  run.monitor.begin(fmt::format("{} components", count), 0, 1);
  const ProfiledStage stage("method");
  std::vector<Solution> block = run.once("block", [&] {
    if (!problem.target) return method.solve_block(a, task_for(run, a, 0), count);
    return penalized_for_target(
        method.solve_penalized, a, task_for(run, a, 0), count,
        [&](const std::vector<Solution>& trial) { return problem.target->is_met_by(loadings_of(trial)); });
  });
  ScoreBasis earlier(problem.data.matrix);
  for (Solution& found : block) {
    solutions.push_back(unless_redundant(problem, run, solutions, earlier, std::move(found)));
    earlier.add(solutions.back().loading);
  }
  return solutions;
}

}  // namespace spca
