#include "run/reordering.hpp"

#include <fmt/format.h>

#include "core/ties.hpp"
#include "methods/catalog.hpp"
#include "methods/common/deflation.hpp"
#include "methods/common/loadings.hpp"
#include "methods/common/refit.hpp"
#include "run/claim.hpp"
#include "run/min_angle.hpp"

namespace spca {
namespace {

/// A component that has lost more of its variance than this to new ones before it is no longer a good enough start.
constexpr double kMostLostByStart = 0.05;
/// One whose variance changes by less than this hardly feels the new order, and keeps its support.
constexpr double kNegligibleChange = 0.01;

Indices sizes_of(const Run& run, const std::vector<Solution>& solutions) {
  Indices sizes;
  for (const Solution& solution : solutions)
    sizes.push_back(requested_cardinality(run.options, solution, std::ssize(sizes)));
  return sizes;
}

Index first_beaten(const DataMatrix& a, const Run& run, const std::vector<Solution>& solutions) {
  constexpr double kRounding = 1e-9;
  const Indices sizes = sizes_of(run, solutions);
  const Index count = std::ssize(solutions);
  Matrix scores = a.times(loadings_of(solutions));
  Vector noise;
  for (Index j = 0; j < count; ++j) noise.push_back(kRounding * square(norm(scores.column(j))));
  for (Index i = 0; i < count; ++i) {
    const double added = square(normalize(scores.column(i)));
    for (Index j = i + 1; j < count; ++j) {
      if (sizes[j] <= sizes[i] && square(norm(scores.column(j))) > added + noise[i] + noise[j]) return i;
      if (added > noise[i]) add_scaled(scores.column(j), -dot(scores.column(i), scores.column(j)), scores.column(i));
    }
  }
  return count;
}

/// The components as they were, which serve as starts.
class Displaced {
 public:
  Displaced(const DataMatrix& undeflated, const Run& run, std::vector<Solution> solutions, Index first)
      : solutions_(std::move(solutions)),
        sizes_(sizes_of(run, solutions_)),
        added_(adjusted_sums_of_squares(undeflated.times(loadings_of(solutions_)))),
        first_(first) {}

  /// The component that follows `earlier`, which have been removed from `a`.
  Solution best_after(const DataMatrix& a, const Run& run, const std::vector<SparseVector>& earlier) const {
    const Index place = std::ssize(earlier);
    Task task = task_for(run, a, place);
    if (sizes_[place] > 0) task.k = sizes_[place];
    task.earlier_variance = sum(Values(added_).first(place));
    const Matrix scores = a.times(loadings_of(std::span(solutions_).subspan(first_)));
    Vector values;
    for (Index j = first_; j < std::ssize(solutions_); ++j)
      values.push_back(sizes_[j] <= sizes_[place] ? square(norm(scores.column(j - first_))) : 0);
    const Index start = first_ + largest_positions(values, 1)[0];
    const double at_start = values[start - first_];
    Solution best;
    const auto offer = [&](Solution found) {
      if (clearly_above(explained(a, found.loading), explained(a, best.loading))) best = std::move(found);
    };
    const bool turns = run.options.nonnegative && !has_disjoint_supports(run.options);
    if (std::abs(at_start - added_[start]) < kNegligibleChange * at_start && sizes_[start] == sizes_[place] && !turns) {
      best = {.loading = refit(a, solutions_[start].loading, run.signs()).loading,
              .iterations = solutions_[start].iterations,
              .units = solutions_[start].units};
    } else if (at_start > 0) {
      Task climb = task;
      climb.only_start = &solutions_[start];
      best = solve_after(a, climb, earlier);
    }
    // Under a least angle a climb can end below its start. In the first place, the start itself keeps the angle.
    if (place == first_ && turns) offer(solutions_[start]);
    if (at_start <= (1 - kMostLostByStart) * added_[start] || sizes_[start] < sizes_[place])
      offer(solve_after(a, task, earlier));
    best.converged &= solutions_[start].converged;
    best.curve = solutions_[place].curve;
    if (!best.curve.empty()) best.warning = solutions_[place].warning;
    best.bound = place == first_ ? solutions_[place].bound : std::nullopt;
    return best;
  }

 private:
  std::vector<Solution> solutions_;
  Indices sizes_;
  Vector added_;
  Index first_;
};

}  // namespace

bool may_reorder(const Run& run) {
  const FitOptions& options = run.options;
  // A run that began in that format has its later work saved for the order in which it found the components.
  return chosen_method(options).method == Method::automatic && !options.robust && !options.variance_target &&
         options.deflation != Deflation::projection && component_count(options) > 1 &&
         !run.journal().began_in_format_1();
}

void seek_again(const DataMatrix& undeflated, const Run& run, std::vector<Solution>& solutions, Index first) {
  const Index count = std::ssize(solutions);
  if (first == count) return;
  const Monitor::Part part(run.monitor, 0.3);
  const Displaced displaced(undeflated, run, solutions, first);
  DataMatrix a = undeflated;
  for (Index j = 0; j < count; ++j) {
    if (j > 0) remove_component(a, solutions[j - 1], run);
    if (j < first) continue;
    run.monitor.begin(fmt::format("component {} of {} again", j + 1, count), j - first, count - first);
    solutions[j] = run.once("reordered component",
                            [&] { return displaced.best_after(a, run, loadings_of(std::span(solutions).first(j))); });
  }
}

Index put_in_order(const DataMatrix& undeflated, const Run& run, std::vector<Solution>& solutions) {
  const Index count = std::ssize(solutions);
  Index first_changed = count;
  // Each round raises the first variance that it changes, so only rounding could bring this to its limit.
  for (Index round = 0; round < 4 * count; ++round) {
    const Index beaten = run.once("beaten", [&] { return first_beaten(undeflated, run, solutions); });
    if (beaten == count) break;
    first_changed = std::min(first_changed, beaten);
    seek_again(undeflated, run, solutions, beaten);
  }
  return first_changed;
}

}  // namespace spca
