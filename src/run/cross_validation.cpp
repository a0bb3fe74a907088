// Each sample is scored by a loading that was fitted without it, as were the means, the scales and the earlier
// components. It counts for its squared score, less what those components predict of it.
// The standard error is that of the difference from the best cardinality, sample by sample:
// the variance itself is far noisier, and its noise is common to all cardinalities.
#include "run/cross_validation.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "core/checks.hpp"
#include "core/ties.hpp"
#include "methods/catalog.hpp"
#include "methods/common/deflation.hpp"
#include "methods/common/loadings.hpp"

namespace spca {
namespace {

constexpr Index kDefaultMaxCardinality = 1000;
constexpr Index kRefinements = 3;

/// From `low` to `high`, each about `ratio` times the last.
Indices geometric_grid(Index low, Index high, double ratio) {
  Indices grid{high};
  for (Index step = 0; static_cast<double>(low) * std::pow(ratio, step) < static_cast<double>(high); ++step)
    grid.push_back(std::llround(static_cast<double>(low) * std::pow(ratio, step)));
  make_set(grid);
  return grid;
}

class CrossValidation {
 public:
  CrossValidation(const PreparedData& data, const Task& task, const std::vector<Solution>& earlier,
                  const SolveOn& solve)
      : data_(data), task_(task), earlier_(earlier), solve_(solve), folds_(task.options.folds.value_or(kDefaultFolds)) {
    const KeyedRandom random = KeyedRandom(task.options.seed).stream(-1);
    Indices shuffled = index_range(data.samples);
    std::ranges::sort(shuffled, {}, [&](Index i) { return random.bits(i); });
    fold_of_.resize(shuffled.size());
    for (Index place = 0; place < std::ssize(shuffled); ++place) fold_of_[shuffled[place]] = place % folds_;
  }

  void measure(Indices grid) {
    std::erase_if(grid, [&](Index k) { return squares_.contains(k); });
    for (const Index k : grid) squares_[k].resize(fold_of_.size());
    const Monitor::Part round(task_.monitor, 0.6);
    for (Index fold = 0; fold < folds_ && !grid.empty(); ++fold) {
      const Monitor::Part part(task_.monitor, 1 / static_cast<double>(folds_ - fold));
      measure_fold(fold, grid);
    }
  }

  /// In sums of squares over the samples.
  std::vector<CurvePoint> curve() const {
    const Vector* best = &squares_.begin()->second;
    for (const auto& [k, squares] : squares_) best = clearly_above(sum(squares), sum(*best)) ? &squares : best;
    const auto count = static_cast<double>(best->size());
    std::vector<CurvePoint> points;
    for (const auto& [k, squares] : squares_) {
      Vector difference = *best;
      add_scaled(difference, -1, squares);
      const double mean = sum(difference) / count;
      for (double& value : difference) value -= mean;
      points.push_back({k, sum(squares), norm(difference) * std::sqrt(count / (count - 1))});
    }
    return points;
  }

 private:
  void measure_fold(Index fold, IndexSpan grid) {
    Indices training = index_range(std::ssize(fold_of_));
    std::erase_if(training, [&](Index i) { return fold_of_[i] == fold; });
    TrainingSplit split = data_.split(training);
    split.training.set_execution(data_.matrix.execution());
    const Communicator& comm = split.training.comm();
    const bool is_moved = split.training.partition() != data_.matrix.partition();
    if (is_moved) task_.journal().repartition(comm, split.training.partition());
    std::vector<SparseVector> before;
    for (Index j = 0; j < std::ssize(earlier_); ++j) {
      const Monitor::Part part(task_.monitor, 1 / static_cast<double>(grid.size() + earlier_.size()));
      const Solution& solution = earlier_in_fold(fold, split.training, before);
      remove_component(split.training, solution, task_.options);
      before.push_back(solution.loading);
    }
    std::vector<SparseVector> loadings = before;
    for (const Index k : grid) {
      const Monitor::Part part(task_.monitor, 1 / static_cast<double>(grid.size() + before.size() - loadings.size()));
      loadings.push_back(task_.once(fmt::format("fold {} at {}", fold, k), [&] {
        return solve_(split.training, task_.with_k(std::min(k, split.training.variables())), before).loading;
      }));
    }
    if (is_moved) task_.journal().repartition(comm, data_.matrix.partition());
    // Scores may take a pass over the file, so all share one.
    const Matrix all_scores = split.scores(loadings);
    Matrix explained;
    if (data_.recipe.preprocessing.center) add_predictor(explained, Vector(fold_of_.size(), 1), training);
    Index l = 0;
    for (; l < std::ssize(before); ++l) add_predictor(explained, to_vector(all_scores.column(l)), training);
    for (const Index k : grid) {
      const Vector scores = unexplained(explained, to_vector(all_scores.column(l++)), training);
      for (std::size_t i = 0; i < scores.size(); ++i) {
        if (fold_of_[i] == fold) squares_[k][i] = square(scores[i]);
      }
    }
  }

  /// The component after `before`, fitted again without the held-out samples at the cardinality that was chosen for it.
  const Solution& earlier_in_fold(Index fold, const DataMatrix& deflated, const std::vector<SparseVector>& before) {
    const Index j = std::ssize(before);
    const auto [entry, is_new] = earlier_by_fold_.try_emplace({fold, j});
    if (is_new && !earlier_[j].curve.empty()) {
      entry->second = task_.once(fmt::format("fold {} component {}", fold, j), [&] {
        return solve_(deflated, {task_, j, std::min(chosen_cardinality(earlier_[j].curve), deflated.variables())},
                      before);
      });
    }
    return entry->second;
  }

  /// y less its regression, fitted on the training samples, on predictors that are orthonormal over those.
  static Vector unexplained(const Matrix& predictors, Vector y, IndexSpan training) {
    for (Index j = 0; j < predictors.columns(); ++j) {
      double weight = 0;
      for (const Index i : training) weight += predictors(i, j) * y[i];
      add_scaled(y, -weight, predictors.column(j));
    }
    return y;
  }

  static void add_predictor(Matrix& predictors, const Vector& y, IndexSpan training) {
    Vector rest = unexplained(predictors, y, training);
    const double length = norm(select(rest, training));
    if (length <= 1e-10 * norm(y)) return;
    scale(rest, 1 / length);
    predictors.append(rest);
  }

  const PreparedData& data_;
  const Task& task_;
  const std::vector<Solution>& earlier_;
  const SolveOn& solve_;
  Index folds_;
  Indices fold_of_;
  std::map<std::pair<Index, Index>, Solution> earlier_by_fold_;
  std::map<Index, Vector> squares_;  ///< For each cardinality, each sample's held-out squared score.
};

Index place_by_one_standard_error(const std::vector<CurvePoint>& curve) {
  const double best = std::ranges::max(curve, {}, &CurvePoint::variance).variance;
  const auto is_near = [&](const CurvePoint& at) { return !clearly_above(best, at.variance + at.standard_error); };
  return std::ranges::find_if(curve, is_near) - curve.begin();
}

}  // namespace

Index chosen_cardinality(const std::vector<CurvePoint>& curve) {
  return curve[place_by_one_standard_error(curve)].cardinality;
}

void check_can_cross_validate(const PreparedData& data, const FitOptions& options) {
  if (!data.split)
    refuse("`cardinality=auto` needs samples to hold out, and a covariance has none; give `cardinality` a number");
  const Index needed = std::max<Index>(options.folds.value_or(kDefaultFolds), 4);
  if (data.samples < needed)
    refuse("`cardinality=auto` needs at least {} samples; lower `folds`, or give `cardinality` a number", needed);
}

Solution solve_at_chosen_cardinality(const PreparedData& data, const DataMatrix& deflated, const Task& task,
                                     const std::vector<Solution>& earlier, const SolveOn& solve) {
  const Index most = std::min(task.options.max_cardinality.value_or(kDefaultMaxCardinality), deflated.live_variables());
  CrossValidation validation(data, task, earlier, solve);
  validation.measure(geometric_grid(1, most, 1.6));
  std::vector<CurvePoint> curve = validation.curve();
  for (Index round = 0; round < kRefinements; ++round) {
    const Index place = place_by_one_standard_error(curve);
    const Index low = curve[std::max<Index>(place - 1, 0)].cardinality;
    const Index high = curve[std::min(place + 1, std::ssize(curve) - 1)].cardinality;
    const double width = static_cast<double>(high) / static_cast<double>(low);
    if (width < 1.06) break;
    validation.measure(geometric_grid(low, high, std::pow(width, 1.0 / 6)));
    curve = validation.curve();
  }
  const Index k = chosen_cardinality(curve);
  Solution solution = solve(deflated, task.with_k(k), loadings_of(earlier));
  solution.curve = std::move(curve);
  if (10 * k > 9 * most && most < deflated.live_variables())
    solution.warning = fmt::format("may gain from more than {} variables; raise `max_cardinality`", most);
  return solution;
}

}  // namespace spca
