#include "methods/catalog.hpp"

#include <algorithm>
#include <array>

#include "core/profile.hpp"
#include "methods/common/deflation.hpp"
#include "methods/common/refit.hpp"
#include "methods/search/loss.hpp"
#include "methods/search/search.hpp"

namespace spca {

// These are in published/.
SolveOne gpower, em, sc, grqi, greedy, ranking, rsvd;
SolveBlock gpower_together, elastic_net, nspca;
SolvePenalized gpower_block, nspca_block;
SolvePath greedy_path, ranking_path;

namespace {

using enum Deflation;

constexpr auto kCatalog = std::to_array<MethodInfo>({
    {Method::automatic, "auto",
     "variance-target deflation tolerance max-iterations starts nonnegative min-angle orthogonal shared-support groups "
     "require "
     "robust",
     schur, search_component, nullptr, search_path},
    {Method::gpower, "gpower", "variance-target deflation tolerance max-iterations gamma penalty", projection, gpower,
     nullptr, nullptr, gpower_block},
    {Method::gpower_block, "gpower-block", "variance-target tolerance max-iterations gamma penalty", projection,
     nullptr, gpower_together, nullptr, gpower_block},
    {Method::em, "em", "variance-target deflation tolerance max-iterations starts nonnegative min-angle", projection,
     em},
    {Method::sc, "sc", "variance-target deflation", schur, sc},
    {Method::grqi, "grqi", "variance-target deflation tolerance max-iterations", projection, grqi},
    {Method::greedy, "greedy", "variance-target deflation", projection, greedy, nullptr, greedy_path},
    {Method::greedy_full, "greedy-full", "variance-target deflation", projection, greedy, nullptr, greedy_path},
    {Method::sort, "sort", "variance-target deflation", projection, ranking, nullptr, ranking_path},
    {Method::threshold, "threshold", "variance-target deflation", projection, ranking, nullptr, ranking_path},
    {Method::rsvd, "rsvd", "variance-target deflation tolerance max-iterations gamma penalty refit", projection, rsvd},
    {Method::elastic_net, "elastic-net", "tolerance max-iterations gamma refit", projection, nullptr, elastic_net},
    {Method::nspca, "nspca", "variance-target tolerance max-iterations gamma starts nonnegative", projection, nullptr,
     nspca, nullptr, nspca_block},
});

}  // namespace

std::span<const MethodInfo> method_catalog() { return kCatalog; }

const MethodInfo& chosen_method(const FitOptions& options) {
  const bool penalized = options.method == Method::automatic && !options.gamma.empty();
  return *std::ranges::find(kCatalog, penalized ? Method::gpower : options.method, &MethodInfo::method);
}

bool is_unconstrained(const DataMatrix& a, const Task& task) {
  if (task.signs() != Signs::any || task.options.robust || task.constraints != nullptr) return false;
  return task.k > 0 ? task.k >= a.live_variables() : task.gamma == 0;
}

Solution solve_one(const DataMatrix& a, const Task& task) {
  if (a.live_variables() == 0) return {};
  const ProfiledStage stage("method");
  if (is_unconstrained(a, task)) {
    Refit leading = principal_component(a);
    return {std::move(leading.loading), leading.steps, leading.converged,
            task.k > 0 ? std::nullopt : std::optional(0.0)};
  }
  const MethodInfo& method = chosen_method(task.options);
  return method.solve != nullptr ? method.solve(a, task) : method.solve_block(a, task, 1)[0];
}

void exclude_if_disjoint(DataMatrix& a, const Solution& solution, const Run& run) {
  if (!has_disjoint_supports(run.options)) return;
  Indices used;
  std::ranges::set_difference(solution.loading.indices, run.constraints_or_none().support_of({}),
                              std::back_inserter(used));
  a.exclude(used);
}

void remove_component(DataMatrix& a, const Solution& solution, const Run& run) {
  const ProfiledStage stage("deflation");
  const FitOptions& options = run.options;
  if (!options.deflation && options.robust) {
    deflate_by_signs(a, solution.loading);
  } else if (!options.deflation && solution.singular_value > 0) {
    Vector left = direction_of(a, solution.loading);
    scale(left, solution.singular_value);
    a.subtract(left, solution.loading);
  } else {
    deflate(a, solution.loading, options.deflation.value_or(chosen_method(options).deflation));
  }
  exclude_if_disjoint(a, solution, run);
}

}  // namespace spca
