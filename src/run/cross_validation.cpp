// Each sample is scored by a loading that was fitted without it, as were the means, the scales and the earlier
// components. It counts for its squared score, less what those components predict of it.
// The standard error is that of the difference from the best cardinality, sample by sample:
// the variance itself is far noisier, and its noise is common to all cardinalities.
#include "run/cross_validation.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/checks.hpp"
#include "core/ties.hpp"
#include "matrix/resampling.hpp"
#include "methods/catalog.hpp"
#include "methods/common/loadings.hpp"
#include "methods/search/loss.hpp"
#include "parallel/top_k.hpp"
#include "run/min_angle.hpp"
#include "storage/moving.hpp"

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

/// A regression on earlier scores that is fitted on the training samples. Under the absolute loss it goes by their
/// signs, as the deflation does. Scores are times the roots of their samples' weights.
class Predictors {
 public:
  Predictors(const Indices& fold_of, Index fold, Values roots, bool by_signs)
      : fold_of_(fold_of), fold_(fold), roots_(roots), by_signs_(by_signs) {}

  Vector unexplained(Values scores) const {
    Vector rest = to_vector(scores);
    scale_each(rest, roots_);
    for (Index j = 0; j < scores_.columns(); ++j) add_scaled(rest, -dot(duals_.column(j), rest), scores_.column(j));
    return rest;
  }

  void add(Values scores) {
    const Vector rest = unexplained(scores);
    Vector dual = rest;
    for (std::size_t i = 0; i < dual.size(); ++i) dual[i] *= fold_of_[i] == fold_ ? 0 : 1;
    if (norm(dual) <= 1e-10 * norm(scores)) return;
    if (by_signs_) take_signs(dual, roots_);
    scale(dual, 1 / dot(dual, rest));
    scores_.append(rest);
    duals_.append(dual);
  }

 private:
  const Indices& fold_of_;
  Index fold_;
  Values roots_;
  bool by_signs_;
  Matrix scores_;
  Matrix duals_;  ///< The product of each with its own column of the scores is 1.
};

class CrossValidation {
 public:
  CrossValidation(Folds& folds, const Task& task, const std::vector<Solution>& earlier)
      : folds_(folds), data_(folds.data()), design_(*data_.source.design), task_(task), earlier_(earlier) {}

  void measure(Indices grid) {
    std::erase_if(grid, [&](Index k) { return squares_.contains(k); });
    for (const Index k : grid) squares_[k].resize(data_.samples);
    const Monitor::Part round(task_.monitor, 0.6);
    for (Index fold = 0; fold < folds_.count() && !grid.empty(); ++fold) {
      const Monitor::Part part(task_.monitor, 1 / static_cast<double>(folds_.count() - fold));
      measure_fold(fold, grid);
    }
  }

  /// In sums of squares over the samples.
  std::vector<CurvePoint> curve() const {
    const Vector* best = &squares_.begin()->second;
    for (const auto& [k, squares] : squares_) best = clearly_above(sum(squares), sum(*best)) ? &squares : best;
    const auto count = static_cast<double>(data_.samples - std::ranges::count(folds_.of_samples(), -1));
    const double weight = design_.total_weight(data_.samples);
    // Normal scores with this sum of magnitudes would have this sum of squares.
    const auto in_squares = [&](double total) {
      return task_.options.robust ? std::numbers::pi / 2 * square(total) / weight : total;
    };
    std::vector<CurvePoint> points;
    for (const auto& [k, squares] : squares_) {
      Vector difference = *best;
      add_scaled(difference, -1, squares);
      const double mean = sum(difference) / weight;
      for (Index i = 0; i < data_.samples; ++i) difference[i] -= mean * design_.weight_of(i);
      const double error = norm(difference) * std::sqrt(count / (count - 1));
      points.push_back({k, in_squares(sum(squares)), in_squares(sum(squares) + error) - in_squares(sum(squares))});
    }
    return points;
  }

 private:
  /// A fold's recipe may select other variables. Its groups keep those that both have.
  Constraints constraints_on(const PreparedData& training) const {
    if (data_.selected.empty()) return task_.constraints_or_none();
    return task_.constraints_or_none().renumbered(
        [&](IndexSpan some) { return positions_in(training.selected, select(data_.selected, some)); });
  }

  Solution solve_in_fold(const DataMatrix& a, const Run& run, Index component, Index k,
                         const std::vector<SparseVector>& before) const {
    const Constraints& constraints = run.constraints_or_none();
    k = std::max<Index>(constraints.cardinality_like(k, task_.constraints_or_none()), 1);
    return solve_after(a, {run, component, constraints.has_groups() ? k : std::min(k, a.variables())}, before);
  }

  /// Teams of ranks take a cardinality each. One team keeps the steps of its search in the journal.
  std::vector<SparseVector> solve_on_grid(const DataMatrix& a, const Run& run, Index fold, IndexSpan grid,
                                          const std::vector<SparseVector>& before) const {
    const Teams teams(a.comm(), std::ssize(grid), bytes_when_moved(a.comm(), a.local().storage()));
    const DataMatrix copy = teams.count() == 1 ? a : a.copy_for(teams);
    std::vector<SparseVector> earlier = replicate(a.comm(), before);
    for (SparseVector& z : earlier) z = copy.partition().part_of(z);
    Monitor unrecorded;
    Eigensolver eigensolver(copy.comm(), run.options.eigensolver);
    const Run of_team{run.options, teams.count() == 1 ? run.monitor : unrecorded, eigensolver, run.constraints};
    DealtTasks<SparseVector> fits(teams, std::ssize(grid), [&](Index place) {
      return replicate(copy.comm(), solve_in_fold(copy, of_team, task_.component, grid[place], earlier).loading);
    });
    std::vector<SparseVector> loadings;
    for (Index place = 0; place < std::ssize(grid); ++place) {
      const Monitor::Part part(run.monitor, 1 / static_cast<double>(std::ssize(grid) - place));
      loadings.push_back(run.once(fmt::format("fold {} at {}", fold, grid[place]),
                                  [&] { return a.partition().part_of(fits.take(place)); }));
    }
    return loadings;
  }

  void measure_fold(Index fold, IndexSpan grid) {
    PreparedData training = folds_.without(fold);
    DataMatrix& a = training.matrix;
    const Constraints constraints = constraints_on(training);
    Run run = task_;
    if (run.constraints != nullptr) run.constraints = &constraints;
    const bool is_moved = a.partition() != data_.matrix.partition();
    if (is_moved) run.journal().repartition(a.comm(), a.partition());

    std::vector<SparseVector> before;
    for (Index j = 0; j < std::ssize(earlier_); ++j) {
      const Monitor::Part part(run.monitor, 1 / static_cast<double>(grid.size() + earlier_.size()));
      // It is fitted again without the held-out samples, at the cardinality that was chosen for it.
      const auto [entry, is_new] = earlier_by_fold_.try_emplace({fold, j});
      if (is_new && !earlier_[j].curve.empty()) {
        entry->second = run.once(fmt::format("fold {} component {}", fold, j), [&] {
          return solve_in_fold(a, run, j, chosen_cardinality(earlier_[j].curve), before);
        });
      }
      remove_component(a, entry->second, run);
      before.push_back(entry->second.loading);
    }
    std::vector<SparseVector> loadings = before;
    std::ranges::move(solve_on_grid(a, run, fold, grid, before), std::back_inserter(loadings));
    if (is_moved) run.journal().repartition(a.comm(), data_.matrix.partition());
    // Scores may take a pass over the file, so all share one.
    record(fold, grid, scores_under(training, data_, loadings));
  }

  /// The scores of the earlier components come first.
  void record(Index fold, IndexSpan grid, Matrix scores) {
    scale(scores.values(), 1 / data_.unit);
    const bool is_robust = task_.options.robust;
    const Vector roots = design_.root_weights();
    Predictors predictors(folds_.of_samples(), fold, roots, is_robust);
    if (data_.recipe.preprocessing.center && !is_robust) predictors.add(Vector(data_.samples, 1));
    Index l = 0;
    for (; l < std::ssize(earlier_); ++l) predictors.add(scores.column(l));
    for (const Index k : grid) {
      const Vector rest = predictors.unexplained(scores.column(l++));
      for (Index i = 0; i < data_.samples; ++i) {
        if (folds_.of_samples()[i] == fold)
          squares_[k][i] = is_robust ? std::abs(rest[i]) * std::sqrt(design_.weight_of(i)) : square(rest[i]);
      }
    }
  }

  Folds& folds_;
  const PreparedData& data_;
  const Design& design_;
  const Task& task_;
  const std::vector<Solution>& earlier_;

  std::map<std::pair<Index, Index>, Solution> earlier_by_fold_;
  /// For each cardinality, each sample's weight times its held-out score, squared or under the absolute loss in size.
  std::map<Index, Vector> squares_;
};

Index place_by_one_standard_error(const std::vector<CurvePoint>& curve) {
  const double best = std::ranges::max(curve, {}, &CurvePoint::variance).variance;
  const auto is_near = [&](const CurvePoint& at) { return !clearly_above(best, at.variance + at.standard_error); };
  return std::ranges::find_if(curve, is_near) - curve.begin();
}

}  // namespace

Folds::Folds(const PreparedData& data, const FitOptions& options)
    : data_(data), count_(options.folds.value_or(kDefaultFolds)) {
  if (!options.choose_cardinality) return;
  Indices counted = index_range(data.samples);
  std::erase_if(counted, [&](Index i) { return data.source.design->weight_of(i) == 0; });
  if (const Index needed = std::max<Index>(count_, 4); std::ssize(counted) < needed)
    refuse("`cardinality=auto` needs at least {} samples; lower `folds`, or give `cardinality` a number", needed);
  const Indices folds = dealt(std::ssize(counted), count_, KeyedRandom(options.seed).stream(-1));
  fold_of_.assign(data.samples, -1);
  for (std::size_t i = 0; i < counted.size(); ++i) fold_of_[counted[i]] = folds[i];
}

PreparedData Folds::without(Index fold) {
  if (const auto found = factors_.find(fold); found != factors_.end()) return found->second;
  Indices samples = index_range(data_.samples);
  std::erase_if(samples, [&](Index i) { return fold_of_[i] == fold; });
  PreparedData training = refitted_to(data_, samples);
  training.matrix = without_excluded(training.matrix, training);
  if (training.route == Route::tall) factors_.emplace(fold, training);
  return training;
}

Index chosen_cardinality(const std::vector<CurvePoint>& curve) {
  return curve[place_by_one_standard_error(curve)].cardinality;
}

Solution solve_at_chosen_cardinality(Folds& folds, const DataMatrix& deflated, const Task& task,
                                     const std::vector<Solution>& earlier) {
  const ProfiledStage stage("cross-validation");
  const Index most = std::min(task.options.max_cardinality.value_or(std::max(kDefaultMaxCardinality, task.least_k())),
                              task.most_k(deflated));
  CrossValidation validation(folds, task, earlier);
  validation.measure(geometric_grid(task.least_k(), most, 1.6));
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
  Solution solution = solve_after(deflated, task.with_k(k), loadings_of(earlier));
  solution.curve = std::move(curve);
  if (10 * k > 9 * most && most < task.most_k(deflated))
    solution.warning = fmt::format("may gain from more than {} {}; raise `max_cardinality`", most,
                                   task.constraints_or_none().has_groups() ? "groups" : "variables");
  return solution;
}

}  // namespace spca
