#include "methods/fit.hpp"

#include <algorithm>

#include "core/checks.hpp"
#include "data/square_factor.hpp"
#include "methods/catalog.hpp"
#include "methods/cross_validation.hpp"
#include "methods/deflation.hpp"
#include "methods/describe.hpp"
#include "methods/joint.hpp"
#include "methods/min_angle.hpp"
#include "methods/penalty_search.hpp"
#include "methods/refit.hpp"
#include "methods/schur_complement.hpp"
#include "methods/variance_target.hpp"

namespace spca {
namespace {

bool is_unconstrained(const DataMatrix& a, const Task& task) {
  return !task.options.nonnegative && (task.k > 0 ? task.k >= a.live_variables() : task.gamma == 0);
}

/// What the components of a run are sought in, and for.
struct Problem {
  const PreparedData& data;
  const DataMatrix& undeflated;
  const std::optional<VarianceTarget>& target;
  const Review& review;
};

Solution solve_after(const DataMatrix& a, const Task& task, const std::vector<SparseVector>& earlier) {
  Solution solution = remembered(task.journal(), fmt::format("k {}", task.k), [&] { return solve_one(a, task); });
  if (!task.options.nonnegative || has_disjoint_supports(task.options)) return solution;
  return enforce_min_angle(a, task, earlier, std::move(solution));
}

Solution solve_next(const Problem& problem, const DataMatrix& a, const Task& task, const std::vector<Solution>& done) {
  const std::vector<SparseVector> earlier = loadings_of(done);
  if (a.live_variables() == 0) return {};
  if (task.options.choose_cardinality) return solve_at_chosen_cardinality(problem.data, a, task, done, solve_after);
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
  Solution again = remembered(run.journal(), fmt::format("component {} again", j), [&] {
    DataMatrix a = SchurComplement(problem.undeflated, loadings_of(done)).matrix();
    for (Index l = 0; l < j && has_disjoint_supports(run.options); ++l) a.exclude(done[l].loading.indices);
    FitOptions with_schur = run.options;
    with_schur.deflation = Deflation::schur;
    return solve_next(problem, a, task_for({with_schur, run.monitor, run.eigensolver}, a, j), done);
  });
  if (earlier.examine(again.loading).added <= 100 * step.added) return found;
  again.singular_value = 0;
  again.warning = "added nothing to those before it, so it was sought again after Schur deflation";
  return again;
}

std::vector<Solution> solve_in_turn(const Problem& problem, const Run& run) {
  DataMatrix a = problem.undeflated;
  const Index count = component_count(run.options);
  std::vector<Solution> solutions;
  ScoreBasis earlier(problem.data.matrix);
  for (Index j = 0; j < count; ++j) {
    run.monitor.begin(fmt::format("component {} of {}", j + 1, count), j, count);
    if (j > 0) {
      remove_component(a, solutions.back(), run.options);
      earlier.add(solutions.back().loading);
    }
    Solution found =
        remembered(run.journal(), "component", [&] { return solve_next(problem, a, task_for(run, a, j), solutions); });
    solutions.push_back(j == 0 ? std::move(found)
                               : unless_redundant(problem, run, solutions, earlier, std::move(found)));
    if (problem.review.may_replace) problem.review.inspect(problem.undeflated, solutions, j);
  }
  return solutions;
}

std::vector<Solution> solve_all(const Problem& problem, const Run& run) {
  const DataMatrix& a = problem.undeflated;
  const MethodInfo& method = chosen_method(run.options);
  const Index count = component_count(run.options);
  const auto is_dense = [&](Index j) { return !problem.target && is_unconstrained(a, task_for(run, a, j)); };
  if (method.solve != nullptr || run.options.choose_cardinality || std::ranges::all_of(index_range(count), is_dense))
    return solve_in_turn(problem, run);
  run.monitor.begin(fmt::format("{} components", count), 0, 1);
  std::vector<Solution> block = remembered(run.journal(), "block", [&] {
    if (!problem.target) return method.solve_block(a, task_for(run, a, 0), count);
    return gpower_for_target(a, task_for(run, a, 0), count, [&](const std::vector<Solution>& trial) {
      return problem.target->is_met_by(loadings_of(trial));
    });
  });
  std::vector<Solution> solutions;
  ScoreBasis earlier(problem.data.matrix);
  for (Solution& found : block) {
    solutions.push_back(unless_redundant(problem, run, solutions, earlier, std::move(found)));
    earlier.add(solutions.back().loading);
  }
  return solutions;
}

}  // namespace

void check_against_data(const DataMatrix& a, const FitOptions& options) {
  for (const Index k : options.cardinality) {
    if (k > a.variables())
      refuse("a cardinality of {} is more than the {} variables; lower it, or see --samples-in", k, a.variables());
  }
  const Index count = component_count(options);
  const Index rank = count == 1 ? 1 : rank_up_to(a, std::min({count, a.samples(), a.variables()}));
  if (rank < count) refuse("the data has rank {}, so it cannot give {} components; lower -m", rank, count);
}

Solution solve_one(const DataMatrix& a, const Task& task) {
  if (a.live_variables() == 0) return {};
  if (is_unconstrained(a, task)) {
    Refit leading = principal_component(a);
    return {std::move(leading.loading), leading.steps, leading.converged,
            task.k > 0 ? std::nullopt : std::optional(0.0)};
  }
  const MethodInfo& method = chosen_method(task.options);
  return method.solve != nullptr ? method.solve(a, task) : method.solve_block(a, task, 1)[0];
}

Result fit(const PreparedData& data, const Run& run) { return fit_with_review(data, run, {}); }

Result fit_with_review(const PreparedData& data, const Run& run, const Review& review) {
  const FitOptions& options = run.options;
  check_options(options);
  if (options.choose_cardinality) check_can_cross_validate(data, options);
  const DataMatrix a = reduce_if_tall(data.matrix, component_count(options));
  check_against_data(a, options);
  std::optional<VarianceTarget> target;
  if (options.variance_target) target.emplace(a, *options.variance_target, component_count(options));

  const Problem problem{data, a, target, review};
  std::vector<Solution> solutions = solve_all(problem, run);
  // Other deflations leave variance that earlier components have counted, which can put the target out of reach.
  const MethodInfo& method = chosen_method(options);
  const bool retry = target && !options.deflation && method.deflation != Deflation::schur &&
                     method.takes(MethodInfo::kDeflation) && !target->is_met_by(loadings_of(solutions));
  if (retry) {
    FitOptions with_schur = options;
    with_schur.deflation = Deflation::schur;
    solutions = solve_all(problem, {with_schur, run.monitor, run.eigensolver});
  }
  if (options.joint) refine_jointly(a, run, solutions);
  for (Index j = 0; review.inspect && !review.may_replace && j < std::ssize(solutions); ++j)
    review.inspect(a, solutions, j);
  Result result = describe_components(data, run, solutions);
  if (retry)
    result.warnings.emplace_back("the method's own deflation fell short of the target, so --deflation schur was used");
  if (target && !target->is_met_by(loadings_of(solutions))) {
    result.warnings.emplace_back("the variance target is out of reach under these constraints; lower it");
  }
  return result;
}

}  // namespace spca
