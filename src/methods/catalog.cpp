#include "methods/catalog.hpp"

#include <algorithm>
#include <array>

#include "methods/common/deflation.hpp"
#include "methods/common/refit.hpp"
#include "methods/search/search.hpp"
#include "methods/structured/robust.hpp"
#include "methods/structured/selection.hpp"

namespace spca {

// These are in published/.
SolveOne gpower, em, sc, grqi, greedy, ranking, rsvd;
SolveBlock gpower_together, elastic_net;
SolvePath greedy_path, ranking_path;

namespace {

using enum Deflation;

constexpr auto kCatalog = std::to_array<MethodInfo>({
    {Method::automatic, "auto",
     "variance-target deflation tolerance max-iterations starts nonnegative orthogonal shared-support groups require "
     "robust",
     schur, search, nullptr, search_path},
    {Method::gpower, "gpower", "variance-target deflation tolerance max-iterations gamma penalty", projection, gpower},
    {Method::gpower_block, "gpower-block", "variance-target tolerance max-iterations gamma penalty", projection,
     nullptr, gpower_together},
    {Method::em, "em", "variance-target deflation tolerance max-iterations starts nonnegative", projection, em},
    {Method::sc, "sc", "variance-target deflation", schur, sc},
    {Method::grqi, "grqi", "variance-target deflation tolerance max-iterations", projection, grqi},
    {Method::greedy, "greedy", "variance-target deflation", projection, greedy, nullptr, greedy_path},
    {Method::greedy_full, "greedy-full", "variance-target deflation", projection, greedy, nullptr, greedy_path},
    {Method::sort, "sort", "variance-target deflation", projection, ranking, nullptr, ranking_path},
    {Method::threshold, "threshold", "variance-target deflation", projection, ranking, nullptr, ranking_path},
    {Method::rsvd, "rsvd", "variance-target deflation tolerance max-iterations gamma penalty refit", projection, rsvd},
    {Method::elastic_net, "elastic-net", "tolerance max-iterations gamma refit", projection, nullptr, elastic_net},
});

}  // namespace

std::span<const MethodInfo> method_catalog() { return kCatalog; }

const MethodInfo& chosen_method(const FitOptions& options) {
  const bool penalized = options.method == Method::automatic && !options.gamma.empty();
  return *std::ranges::find(kCatalog, penalized ? Method::gpower : options.method, &MethodInfo::method);
}

bool is_unconstrained(const DataMatrix& a, const Task& task) {
  if (task.options.nonnegative || task.options.robust || task.constraints != nullptr) return false;
  return task.k > 0 ? task.k >= a.live_variables() : task.gamma == 0;
}

Solution solve_one(const DataMatrix& a, const Task& task) {
  if (a.live_variables() == 0) return {};
  if (is_unconstrained(a, task)) {
    Refit leading = principal_component(a);
    return {std::move(leading.loading), leading.steps, leading.converged,
            task.k > 0 ? std::nullopt : std::optional(0.0)};
  }
  if (task.options.robust) return search_robust(a, task);
  if (task.constraints != nullptr || task.options.shared_support) {
    const SelectionProblem problem{a, task.constraints_or_none(), task.k};
    return solutions_on(problem, search_selection(problem, task))[0];
  }
  const MethodInfo& method = chosen_method(task.options);
  return method.solve != nullptr ? method.solve(a, task) : method.solve_block(a, task, 1)[0];
}

void remove_component(DataMatrix& a, const Solution& solution, const FitOptions& options) {
  if (!options.deflation && options.robust) {
    deflate_by_signs(a, solution.loading);
  } else if (!options.deflation && solution.singular_value > 0) {
    Vector left = direction_of(a, solution.loading);
    scale(left, solution.singular_value);
    a.subtract(left, solution.loading);
  } else {
    deflate(a, solution.loading, options.deflation.value_or(chosen_method(options).deflation));
  }
  if (has_disjoint_supports(options)) a.exclude(solution.loading.indices);
}

}  // namespace spca
