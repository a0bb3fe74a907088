// The default search: maximise ‖Az‖² over unit z with k non-zeros. Many starts climb by the top-k power iteration
// (Yuan and Zhang, JMLR 14, 2013) in shared passes; the best few then exchange variables one for one.
#include "methods/search/search.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "core/ties.hpp"
#include "methods/common/refit.hpp"
#include "methods/search/exchanges.hpp"
#include "methods/search/search_starts.hpp"
#include "methods/search/top_k_power.hpp"
#include "parallel/top_k.hpp"

namespace spca {
namespace {

constexpr Index kDefaultStarts = 64;
constexpr Index kFinalists = 6;
/// Above this k, one exchange changes too little to pay for its k × k matrix.
constexpr Index kLargestExchangedSupport = 512;
/// Up to this many multiply-adds a pass, starts are dropped only when hopeless; above it, half go at each step.
constexpr double kCheapPass = 4e6;

class Search {
 public:
  Search(const DataMatrix& a, const Task& task)
      : a_(a), task_(task), stop_(task.stop_rule(1e-4)), signs_(task.signs()) {}

  /// Keeps the search's steps in `frame`, and returns the climbers of the last one there, if any.
  std::vector<Climber> resume(Frame& frame) {
    frame_ = &frame;
    std::vector<Climber> climbers;
    frame.restore(climbers, state_);
    for (Climber& climber : climbers) climber.direction = direction_of(a_, climber.loading);
    return climbers;
  }

  /// Climbers one step from the usual starts, a pass at a time.
  std::vector<Climber> fresh_climbers() const {
    const SearchStarts starts =
        search_starts(a_, task_.k, task_.options.starts.value_or(kDefaultStarts), task_.random());
    std::vector<Climber> batch{{.direction = starts.principal}};
    if (signs_ == Signs::nonnegative) {
      batch.push_back(batch[0]);
      scale(batch[1].direction, -1);
    }
    std::vector<Climber> all;
    for (IndexSpan rest = starts.columns; !rest.empty() || !batch.empty(); batch.clear()) {
      const Index taken = std::min(lanes_per_pass(a_) - std::ssize(batch), std::ssize(rest));
      const Matrix columns = a_.gather(rest.first(taken));
      for (Index j = 0; j < taken; ++j) {
        batch.push_back({.direction = to_vector(columns.column(j))});
        if (a_.partition().owns(rest[j])) batch.back().loading.push_back(rest[j], 1);
      }
      rest = rest.subspan(taken);
      top_k_step(a_, batch, task_.k, signs_, stop_.tolerance);
      std::ranges::move(batch, std::back_inserter(all));
    }
    return all;
  }

  /// Adds a climber one step from `direction`.
  void add_climber(std::vector<Climber>& climbers, Values direction) const {
    std::vector<Climber> one{{.direction = to_vector(direction)}};
    top_k_step(a_, one, task_.k, signs_, stop_.tolerance);
    climbers.push_back(std::move(one[0]));
  }

  /// The best end that these climbers reach. Its `steps` are the search's iterations.
  Refit best_from(std::vector<Climber> climbers) {
    if (!state_.has_climbed) climb(climbers);
    const bool exchanges = task_.k <= kLargestExchangedSupport;
    if (exchanges) exchange_rounds(climbers);
    Refit best = refit(a_, lowest_of_best(climbers).loading, signs_);
    if (!exchanges || signs_ == Signs::nonnegative) polish(best);
    best.steps = state_.iterations;
    best.converged &= state_.has_settled;
    return best;
  }

 private:
  struct State {
    Index iterations = 1;
    bool has_climbed = false;
    bool has_settled = false;
    Index exchange_rounds = 0;
  };

  void end_iteration(const std::vector<Climber>& climbers) {
    task_.monitor.report_iteration(10 + ++state_.iterations);
    if (frame_ != nullptr) frame_->step(climbers, state_);
  }

  /// Leaves the finalists, ready for exchanges.
  void climb(std::vector<Climber>& climbers) {
    for (drop_hopeless(climbers);
         !std::ranges::all_of(climbers, &Climber::settled) && state_.iterations < stop_.max_iterations;
         drop_hopeless(climbers)) {
      top_k_step(a_, climbers, task_.k, signs_, stop_.tolerance);
      end_iteration(climbers);
    }
    state_.has_climbed = true;
    state_.has_settled = climbers[0].settled;
    climbers.resize(std::min(std::ssize(climbers), kFinalists));
    for (Climber& climber : climbers) climber.settled = climber.value == 0;
  }

  /// A refit moves x, which may change the top k again.
  void polish(Refit& best) {
    for (; state_.iterations < stop_.max_iterations; ++state_.iterations) {
      Refit next = refit(a_, a_.top_k(Matrix(best.direction), task_.k, signs_)[0], signs_);
      if (!clearly_above(next.value, best.value)) return;
      best = std::move(next);
    }
  }

  /// A start is hopeless if three more steps like its last would not bring it among the finalists.
  void drop_hopeless(std::vector<Climber>& climbers) const {
    rank_climbers(climbers);
    if (std::ssize(climbers) <= kFinalists) return;
    const double to_reach = climbers[kFinalists - 1].value;
    std::erase_if(climbers,
                  [&](const Climber& c) { return clearly_above(to_reach, c.value + (c.settled ? 0 : 3 * c.gain)); });
    if (pass_cost(a_) > kCheapPass) climbers.resize(std::max(kFinalists, std::ssize(climbers) / 2));
  }

  /// Each round offers a climber the variables most aligned with it, and the largest ones.
  void exchange_rounds(std::vector<Climber>& climbers) {
    const Indices largest = a_.largest_columns(8);
    const Index offered = task_.k + std::clamp<Index>(task_.k, 48, 128);
    while (state_.exchange_rounds++ < stop_.max_iterations && !std::ranges::all_of(climbers, &Climber::settled)) {
      const std::vector<SparseVector> aligned = aligned_with_unsettled(a_, climbers, offered, signs_);
      std::vector<SparseVector> loadings;
      for (const Climber& climber : climbers) {
        if (!climber.settled) loadings.push_back(exchange_in_pool(climber, aligned[loadings.size()], largest));
      }
      move_climbers(a_, climbers, std::move(loadings), kTieTolerance);
      rank_climbers(climbers);
      // The last of them goes at each round, down to two.
      if (climbers.size() > 2) climbers.pop_back();
      end_iteration(climbers);
    }
  }

  SparseVector exchange_in_pool(const Climber& climber, const SparseVector& aligned, const Indices& largest) const {
    const SparseVector z = replicate(a_.comm(), climber.loading);
    Indices pool = a_.comm().concatenate(aligned.indices);
    pool.insert(pool.end(), z.indices.begin(), z.indices.end());
    pool.insert(pool.end(), largest.begin(), largest.end());
    make_set(pool);
    PoolSupport support{{}, z.values};
    for (const Index i : z.indices) support.members.push_back(std::ranges::lower_bound(pool, i) - pool.begin());
    const Matrix gram = a_.gram(pool);
    support = a_.comm().from_root([&] { return exchange(gram, support, signs_); });
    if (support.members.empty()) return climber.loading;

    Vector weights(pool.size());
    for (std::size_t m = 0; m < support.members.size(); ++m) weights[support.members[m]] = support.weights[m];
    std::ranges::sort(support.members);
    SparseVector loading;
    for (const Index m : support.members) {
      if (a_.partition().owns(pool[m])) loading.push_back(pool[m], weights[m]);
    }
    return loading;
  }

  /// Of the climbers that tie for the best value, the one whose variables come first.
  const Climber& lowest_of_best(const std::vector<Climber>& climbers) const {
    const Climber* best = climbers.data();
    for (const Climber& other : climbers) {
      if (&other == best || clearly_above(climbers[0].value, other.value)) continue;
      Indices differing;
      std::ranges::set_symmetric_difference(best->loading.indices, other.loading.indices,
                                            std::back_inserter(differing));
      const Index first = a_.comm().min(differing.empty() ? a_.variables() : differing[0]);
      if (a_.comm().any(std::ranges::binary_search(other.loading.indices, first))) best = &other;
    }
    return *best;
  }

  const DataMatrix& a_;
  const Task& task_;
  StopRule stop_;
  Signs signs_;
  State state_;
  Frame* frame_ = nullptr;
};

Solution to_solution(const Refit& best) { return {best.loading, best.steps, best.converged}; }

/// Replaces `point` if a climb from `neighbour`, and from the usual starts if `fresh`, ends higher.
void improve_point(const DataMatrix& a, const Task& task, Refit& point, const Refit& neighbour, bool fresh) {
  Refit found = task.once(fmt::format("point {}", task.k), [&] {
    Search run(a, task);
    std::vector<Climber> climbers = fresh ? run.fresh_climbers() : std::vector<Climber>();
    run.add_climber(climbers, direction_of(a, neighbour.loading));
    return run.best_from(std::move(climbers));
  });
  if (clearly_above(found.value, point.value)) point = std::move(found);
}

}  // namespace

Solution search(const DataMatrix& a, const Task& task) {
  if (task.k == 1) return {refit_support(a, a.largest_columns(1)).loading};
  Search run(a, task);
  Frame frame(task.journal(), "search");
  std::vector<Climber> climbers = run.resume(frame);
  return to_solution(run.best_from(climbers.empty() ? run.fresh_climbers() : std::move(climbers)));
}

Refit search_from(const DataMatrix& a, const Task& task, const Matrix& directions) {
  Search run(a, task);
  std::vector<Climber> climbers;
  for (Index l = 0; l < directions.columns(); ++l) run.add_climber(climbers, directions.column(l));
  return run.best_from(std::move(climbers));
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
    if (a.comm().any(!std::ranges::includes(larger, points[k - 1].loading.indices))) {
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
