// The default search: maximise ‖Az‖² over unit z with k non-zeros. Many starts climb by the top-k power iteration
// (Yuan and Zhang, JMLR 14, 2013) in shared passes; the best few then exchange variables one for one.
#include "methods/search/search.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "core/thresholds.hpp"
#include "core/ties.hpp"
#include "methods/common/lanczos.hpp"
#include "methods/common/refit.hpp"
#include "methods/search/exchanges.hpp"
#include "methods/search/row_sample.hpp"
#include "methods/search/search_starts.hpp"
#include "methods/search/top_k_power.hpp"
#include "parallel/top_k.hpp"

namespace spca {
namespace {

constexpr Index kDefaultStarts = 64;
constexpr Index kFinalists = 6;
constexpr Index kDearSteps = 5;
/// A support from a row sample goes on if it has this share of the best one's value: before its exchanges, and after
/// them.
constexpr double kShareToExchange = 0.95;
constexpr double kShareToFinish = 0.99;

/// `set` ascends, and holds all the `members`.
Indices positions_in(const Indices& set, const Indices& members) {
  Indices positions;
  for (const Index i : members) positions.push_back(std::ranges::lower_bound(set, i) - set.begin());
  return positions;
}

/// Σ on each pool. Pools that overlap enough are cut from Σ on their union.
std::vector<Matrix> grams_of(const DataMatrix& a, const std::vector<Indices>& pools) {
  Indices all;
  std::size_t entries = 0;
  for (const Indices& pool : pools) {
    all.insert(all.end(), pool.begin(), pool.end());
    entries += pool.size() * pool.size();
  }
  make_set(all);
  const bool shares = all.size() * all.size() < entries;
  const Matrix shared = shares ? a.gram(all) : Matrix();
  std::vector<Matrix> grams;
  for (const Indices& pool : pools) grams.push_back(shares ? shared.principal(positions_in(all, pool)) : a.gram(pool));
  return grams;
}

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

  /// Finalists that have climbed on a sample of the rows, and made exchanges on all the rows among the variables that
  /// the sample offers. None if there is no sample, or it cannot be trusted.
  std::vector<Climber> sampled_climbers() {
    if (!starts_on_row_sample(a_, task_.k)) return {};
    const DataMatrix sample = search_row_sample(a_);
    if (sample.live_variables() == 0) return {};
    Search on_sample(sample, task_);
    std::vector<Climber> ends = on_sample.fresh_climbers();
    on_sample.climb(ends);
    std::vector<SparseVector> loadings;
    for (const Climber& end : ends) loadings.push_back(end.loading);
    std::vector<Climber> climbers(ends.size());
    move_climbers(a_, climbers, std::move(loadings), kTieTolerance);

    keep_leaders(climbers, kShareToExchange);
    if (!is_faithful(sample, a_, task_.k, ends[0].value, climbers[0].value)) return {};

    const double sampled = climbers[0].value;
    ends.clear();
    for (const Climber& climber : climbers) ends.push_back({.direction = direction_of(sample, climber.loading)});
    exchange_round(climbers, aligned_with_unsettled(sample, ends, offered(), signs_));
    keep_leaders(climbers, kShareToFinish);
    if (is_too_rough(sampled, climbers[0].value, task_.earlier_variance)) return {};
    state_ = on_sample.state_;
    return climbers;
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
    const bool exchanges = task_.k <= thresholds().exchanged_support;
    if (exchanges) exchange_rounds(climbers);
    const SparseVector& end = lowest_of_best(climbers).loading;
    Refit best =
        signs_ == Signs::any && starts_on_row_sample(a_, task_.k) ? refit_by_gram(end) : refit(a_, end, signs_);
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
    const auto has_climbed_enough = [&] {
      return pass_cost(a_) > thresholds().dear_pass && task_.k <= thresholds().exchanged_support &&
             state_.iterations >= kDearSteps && std::ssize(climbers) <= kFinalists;
    };
    for (drop_hopeless(climbers); !std::ranges::all_of(climbers, &Climber::settled) &&
                                  state_.iterations < stop_.max_iterations && !has_climbed_enough();
         drop_hopeless(climbers)) {
      top_k_step(a_, climbers, task_.k, signs_, stop_.tolerance);
      end_iteration(climbers);
    }
    state_.has_climbed = true;
    state_.has_settled = climbers[0].settled || has_climbed_enough();
    climbers.resize(std::min(std::ssize(climbers), kFinalists));
    for (Climber& climber : climbers) climber.settled = climber.value == 0;
  }

  /// The same as `refit`, but it reads the columns three times, and not twice in each Lanczos step.
  Refit refit_by_gram(const SparseVector& start) const {
    const SparseVector whole = replicate(a_.comm(), start);
    if (whole.size() == 0) return refit(a_, start);
    const Matrix gram = a_.gram(whole.indices);
    const Vector weights = a_.comm().from_root([&] { return lanczos(gram, whole.values).vector; });
    Vector direction =
        a_.times(SparseVector{start.indices, select(weights, positions_in(whole.indices, start.indices))});
    const double value = square(normalize(direction));
    Refit fitted{loading_along(a_, direction, start.indices), value, direction};
    if (orient(a_.comm(), fitted.loading)) scale(fitted.direction, -1);
    return fitted;
  }

  /// A refit moves x, which may change the top k again.
  void polish(Refit& best) {
    for (; state_.iterations < stop_.max_iterations; ++state_.iterations) {
      Refit next = refit(a_, a_.top_k(Matrix(best.direction), task_.k, signs_)[0], signs_);
      if (!clearly_above(next.value, best.value)) return;
      best = std::move(next);
    }
    state_.has_settled = false;
  }

  /// A start is hopeless if three more steps like its last would not bring it among the finalists.
  void drop_hopeless(std::vector<Climber>& climbers) const {
    rank_climbers(climbers);
    if (std::ssize(climbers) <= kFinalists) return;
    const double to_reach = climbers[kFinalists - 1].value;
    std::erase_if(climbers,
                  [&](const Climber& c) { return clearly_above(to_reach, c.value + (c.settled ? 0 : 3 * c.gain)); });
    if (pass_cost(a_) > thresholds().cheap_pass)
      climbers.resize(std::max(kFinalists, std::ssize(climbers) / (pass_cost(a_) > thresholds().dear_pass ? 4 : 2)));
  }

  /// Ranks the climbers, and leaves those with this share of the best value, unsettled.
  static void keep_leaders(std::vector<Climber>& climbers, double share) {
    rank_climbers(climbers);
    const double to_reach = share * climbers[0].value;
    std::erase_if(climbers, [&](const Climber& climber) { return climber.value < to_reach; });
    for (Climber& climber : climbers) climber.settled = false;
  }

  Index offered() const { return task_.k + std::clamp<Index>(task_.k, 48, 128); }

  /// Offers each unsettled climber its `aligned` variables, and the largest ones.
  void exchange_round(std::vector<Climber>& climbers, const std::vector<SparseVector>& aligned) const {
    const Indices largest = a_.largest_columns(8);
    std::vector<SparseVector> loadings;
    std::vector<Indices> pools;
    for (const Climber& climber : climbers) {
      if (climber.settled) continue;
      Indices pool = a_.comm().allgatherv(aligned[pools.size()].indices);
      loadings.push_back(replicate(a_.comm(), climber.loading));
      pool.insert(pool.end(), loadings.back().indices.begin(), loadings.back().indices.end());
      pool.insert(pool.end(), largest.begin(), largest.end());
      make_set(pool);
      pools.push_back(std::move(pool));
    }
    const std::vector<Matrix> grams = grams_of(a_, pools);
    for (std::size_t l = 0; l < pools.size(); ++l) loadings[l] = exchange_in_pool(loadings[l], pools[l], grams[l]);
    move_climbers(a_, climbers, std::move(loadings), kTieTolerance);
  }

  void exchange_rounds(std::vector<Climber>& climbers) {
    while (state_.exchange_rounds++ < stop_.max_iterations && !std::ranges::all_of(climbers, &Climber::settled)) {
      exchange_round(climbers, aligned_with_unsettled(a_, climbers, offered(), signs_));
      rank_climbers(climbers);
      // The last of them goes at each round, down to two.
      if (climbers.size() > 2) climbers.pop_back();
      end_iteration(climbers);
    }
    state_.has_settled &= climbers[0].settled;
  }

  /// From a whole loading to this rank's part of a better one.
  SparseVector exchange_in_pool(const SparseVector& z, const Indices& pool, const Matrix& gram) const {
    const PoolSupport start{positions_in(pool, z.indices), z.values};
    PoolSupport support = a_.comm().from_root([&] { return exchange(gram, start, signs_); });
    if (support.members.empty()) support = start;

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
      const Index first = a_.comm().allreduce_min(differing.empty() ? a_.variables() : differing[0]);
      if (a_.comm().allreduce_or(std::ranges::binary_search(other.loading.indices, first))) best = &other;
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
  if (task.only_start != nullptr)
    return to_solution(search_from(a, task, Matrix(direction_of(a, task.only_start->loading))));
  Search run(a, task);
  Frame frame(task.journal(), "search");
  std::vector<Climber> climbers = run.resume(frame);
  if (climbers.empty()) climbers = run.sampled_climbers();
  if (climbers.empty()) climbers = run.fresh_climbers();
  return to_solution(run.best_from(std::move(climbers)));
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
