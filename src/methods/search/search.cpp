// The default search. Many starts climb together (climb.cpp) under a loss (loss.cpp) and a support rule
// (support_rule.cpp). The best few then exchange variables (finalists.cpp) or units (selection.cpp) one for one.
#include "methods/search/search.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "core/profile.hpp"
#include "core/ties.hpp"
#include "methods/search/finalists.hpp"
#include "methods/search/migration.hpp"
#include "methods/search/restarts.hpp"
#include "methods/search/search_starts.hpp"

namespace spca {
namespace {

/// The starts come from a checkpoint, from the caller, from a sample of the rows, or from `search_starts`.
template <class End>
auto climb_and_end(Climb& climb, End&& end) {
  std::optional<ProfiledStage> stage(std::in_place, "search: starts");

  std::vector<Climber> given = migrate_from_0_1(climb);
  if (const Solution* only = climb.schedule.only_start) given = {{{{only->loading}, only->units}}};
  Frame frame(climb.schedule.monitor.journal(), "climb");
  if (!climb.resume(frame)) climb.add(std::move(given));
  if (climb.climbers.empty()) climb_on_row_sample(climb);
  if (climb.climbers.empty()) climb.add(search_starts(climb.problem, climb.schedule));
  stage.emplace("search: climb");
  if (!climb.state.has_climbed) climb.ascend();
  stage.emplace("search: finalists");
  return end(climb);
}

/// From these directions, and from the usual starts if `fresh`. It keeps no steps.
Refit best_from(const DataMatrix& a, const Task& task, const Matrix& directions, bool fresh) {
  Climb climb({a, kNoConstraints, task.k, 1, task.signs()}, schedule_of(task));
  if (fresh) climb.add(search_starts(climb.problem, climb.schedule));
  for (Index l = 0; l < directions.columns(); ++l) climb.add({start_along(directions.column(l))});
  climb.ascend();
  return best_by_exchanges(climb);
}

Solution to_solution(const Refit& best) { return {best.loading, best.steps, best.converged}; }

/// Replaces `point` if a climb from `neighbour`, and from the usual starts if `fresh`, ends higher.
void improve_point(const DataMatrix& a, const Task& task, Refit& point, const Refit& neighbour, bool fresh) {
  Refit found = task.once(fmt::format("point {}", task.k),
                          [&] { return best_from(a, task, Matrix(direction_of(a, neighbour.loading)), fresh); });
  if (clearly_above(found.value, point.value)) point = std::move(found);
}

}  // namespace

std::vector<Solution> search(const SearchProblem& problem, const Schedule& schedule) {
  Climb climb(problem, schedule);
  if (climb.exchanges() == Exchanges::of_units) return solutions_on(problem, search_selection(problem, schedule));
  if (climb.exchanges() == Exchanges::none) {
    return {climb_and_end(climb, [](Climb& ended) {
      restart_if_small(ended);
      return best_by_refits(ended);
    })};
  }
  if (problem.k == 1) return {{refit_support(problem.a, problem.a.largest_columns(1)).loading}};
  return {to_solution(climb_and_end(climb, best_by_exchanges))};
}

FoundSelection search_selection(const SearchProblem& problem, const Schedule& schedule) {
  if (problem.free_places() == 0) return {selection_of(problem, {})};
  return best_if_small(problem, remembered(schedule.monitor.journal(), "searched", [&] {
                         Climb climb(problem, schedule);
                         return climb_and_end(climb, best_by_unit_exchanges);
                       }));
}

Refit search_from(const DataMatrix& a, const Task& task, const Matrix& directions) {
  return best_from(a, task, directions, false);
}

std::vector<Solution> search_path(const DataMatrix& a, const Task& task) {
  std::vector<Refit> points(task.k);
  points[0] = refit_support(a, a.largest_columns(1));
  // Upwards, with fresh starts whenever k has grown by half.
  for (Index k = 2, next_fresh = 2; k <= task.k; ++k) {
    task.monitor.begin(fmt::format("cardinality {}", k), k, 2 * task.k);
    const bool fresh = k == next_fresh || k == task.k;
    if (fresh) next_fresh += k / 2;
    improve_point(a, task.with_k(k), points[k - 1], points[k - 2], fresh);
  }
  // Downwards, to carry back what the fresh starts found.
  for (Index k = task.k - 1; k >= 2; --k) {
    task.monitor.begin(fmt::format("cardinality {}", k), 2 * task.k - k, 2 * task.k);
    const Indices& larger = points[k].loading.indices;
    if (a.comm().allreduce_or(!std::ranges::includes(larger, points[k - 1].loading.indices))) {
      improve_point(a, task.with_k(k), points[k - 1], points[k], false);
    }
  }
  std::vector<Solution> path{to_solution(points[0])};
  for (Index k = 2; k <= task.k; ++k) {
    if (points[k - 1].value < points[k - 2].value)
      improve_point(a, task.with_k(k), points[k - 1], points[k - 2], false);
    if (points[k - 1].value < points[k - 2].value) points[k - 1] = points[k - 2];
    path.push_back(to_solution(points[k - 1]));
  }
  return path;
}

}  // namespace spca
