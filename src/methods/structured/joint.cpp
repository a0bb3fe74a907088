// Projected gradient ascent on F(Z) = Σⱼ R_jj², where Y = AZ = QR. The part of yⱼ that is new is rⱼ = Ywⱼ, with wⱼ
// the least-squares combination, so ∂F/∂Y = 2 Σⱼ rⱼwⱼᵀ. Steps on the fixed supports alternate with steps that
// may trade variables.
#include "methods/structured/joint.hpp"

#include <algorithm>

#include "core/orthonormal_basis.hpp"
#include "core/profile.hpp"
#include "core/ties.hpp"
#include "matrix/square_factor.hpp"
#include "methods/common/deflation.hpp"
#include "methods/common/loadings.hpp"
#include "methods/search/selection_tree.hpp"
#include "methods/search/support_rule.hpp"

namespace spca {
namespace {

using Loadings = std::vector<SparseVector>;

/// Half of ∂F/∂Y, with column j divided by ‖yⱼ‖², so that a step of 1 is about a power step.
Matrix score_gradient(const Matrix& y) {
  const Index count = y.columns();
  Matrix r = y;
  Matrix w(count, count);
  Matrix gradient(y.rows(), count);
  for (Index j = 0; j < count; ++j) {
    w(j, j) = 1;
    for (Index i = 0; i < j; ++i) {
      const double length = dot(r.column(i), r.column(i));
      if (length <= 1e-24 * dot(y.column(i), y.column(i))) continue;
      const double overlap = dot(r.column(i), r.column(j)) / length;
      add_scaled(r.column(j), -overlap, r.column(i));
      add_scaled(w.column(j), -overlap, w.column(i));
    }
    for (Index i = 0; i <= j; ++i) add_scaled(gradient.column(i), w(i, j), r.column(j));
  }
  for (Index j = 0; j < count; ++j) {
    if (const double length = dot(y.column(j), y.column(j)); length > 0) scale(gradient.column(j), 1 / length);
  }
  return gradient;
}

class JointAscent {
 public:
  JointAscent(const DataMatrix& a, const Run& run, const std::vector<Solution>& start)
      : a_(a), run_(run), z_(loadings_of(start)), value_(total(z_)) {
    for (const Solution& solution : start) {
      units_.push_back(solution.units);
      sizes_.push_back(size_of(a.comm(), run, solution));
    }
  }

  double value() const { return value_; }
  const Indices& sizes() const { return sizes_; }

  void fields(auto& visit) {
    visit(z_, value_, step_, steps_);
    visit.added(units_);
  }

  /// Moves the solutions to a stationary point, unless the steps run out.
  void refine(std::vector<Solution>& solutions) {
    const Index most_steps = 10 * run_.stop_rule(0).max_iterations;
    Frame frame(run_.journal(), "joint");
    frame.restore(*this);
    while (steps_ < most_steps && (move_weights() || trade_variables())) {
      run_.monitor.report_iteration(++steps_ / 10);
      frame.step(*this);
    }
    for (std::size_t j = 0; j < solutions.size(); ++j) {
      solutions[j].loading = z_.at(j);
      solutions[j].units = units_.at(j);
      solutions[j].converged &= steps_ < most_steps;
    }
  }

 private:
  /// One step on the present supports; false at a stationary point.
  bool move_weights() {
    const Matrix gradient = score_gradient(a_.times(z_));
    Loadings directions;
    for (Index j = 0; j < gradient.columns(); ++j) directions.push_back(tangent(gradient.column(j), j, z_[j].indices));
    for (step_ = std::min(2 * step_, 64.0); step_ > 1e-4; step_ /= 2) {
      Loadings trial;
      for (std::size_t j = 0; j < z_.size(); ++j) trial.push_back(moved(j, step_, directions[j]));
      if (accept(trial)) return true;
    }
    step_ = 1;
    return false;
  }

  /// Tries long steps, a component at a time, that let outsiders displace members.
  bool trade_variables() {
    bool traded = false;
    for (Index j = 0; j < std::ssize(z_) && run_.signs() == Signs::any; ++j) {
      if (sizes_[j] == 0) continue;
      const std::unique_ptr<SupportRule> rule =
          support_rule({a_.comm(), a_.partition(), run_.constraints_or_none(), sizes_[j]});
      const SparseVector direction = tangent(score_gradient(a_.times(z_)).column(j), j, a_.partition().own_range());
      for (const double step : {8.0, 4.0, 2.0, 1.0}) {
        Support kept = rule->keep(Matrix(combine(z_[j], step, direction).values), {});
        Loadings trial = z_;
        normalize(a_.comm(), trial[j] = kept.loadings[0]);
        if (!a_.comm().allreduce_or(trial[j].indices != z_[j].indices) || !accept(trial)) continue;
        units_[j] = std::move(kept.units);
        traded = true;
        break;
      }
    }
    return traded;
  }

  double total(const Loadings& z) const { return sum(adjusted_sums_of_squares(a_.times(z))); }

  SparseVector tangent(Values gradient, Index j, IndexSpan own) const {
    const SparseVector g = a_.transpose_times(gradient, own);
    return combine(g, -a_.comm().allreduce_sum(local_dot(g, z_[j])), z_[j]);
  }

  SparseVector moved(std::size_t j, double step, const SparseVector& direction) const {
    SparseVector z = combine(z_[j], step, direction);
    // A non-negative weight may halve at each step, and so never changes sign.
    for (Index i = 0; run_.signs() == Signs::nonnegative && i < z.size(); ++i)
      z.values[i] = std::max(z.values[i], z_[j].values[i] / 2);
    normalize(a_.comm(), z);
    return z;
  }

  bool accept(Loadings& trial) {
    const double value = total(trial);
    if (!clearly_above(value, value_)) return false;
    z_ = std::move(trial);
    value_ = value;
    return true;
  }

  const DataMatrix& a_;
  const Run& run_;
  Loadings z_;
  double value_;
  double step_ = 0.5;
  Index steps_ = 0;
  std::vector<Indices> units_;
  Indices sizes_;
};

struct Trial {
  std::vector<Solution> solutions;
  double total = 0;
};

/// Extends `start` by every support of each later size, with the weights that add most. Σ is what `start` leaves.
void add_trials(const Matrix& sigma, const SearchProblem& problem, IndexSpan sizes, const Trial& start,
                std::vector<Trial>& trials) {
  if (sizes.empty()) return trials.push_back(start);
  const Indices units = problem.candidates();
  std::vector<bool> is_taken(units.size());
  std::fill_n(is_taken.begin(), std::min(sizes[0] - std::ssize(problem.constraints.required), std::ssize(units)), true);
  do {
    Trial trial = start;
    Solution& next = trial.solutions.emplace_back();
    for (std::size_t u = 0; u < units.size(); ++u) {
      if (is_taken[u]) next.units.push_back(units[u]);
    }
    const Indices support = problem.constraints.support_of(next.units);
    const Eigenpair top = support.empty() ? Eigenpair() : top_eigenpair(sigma.principal(support));
    if (top.value <= kRoundingShare * problem.a.sum_of_squares()) continue;
    next.loading = {support, top.vector};
    trial.total += top.value;
    Matrix rest = sigma;
    const Vector along = multiply(sigma.select_columns(support), top.vector);
    for (Index j = 0; j < rest.columns(); ++j) add_scaled(rest.column(j), -along[j] / top.value, along);
    add_trials(rest, problem, sizes.subspan(1), trial, trials);
  } while (std::prev_permutation(is_taken.begin(), is_taken.end()));
}

/// Where the supports can be listed, rank 0 also ascends from the best of all their combinations.
void try_all_supports(const DataMatrix& a, const Run& run, const JointAscent& ended, std::vector<Solution>& solutions) {
  // They come to about a tenth of a second.
  constexpr Index kMostVariables = 64;
  constexpr double kMostCombinations = 8192;
  constexpr Index kAscents = 32;
  const Constraints& constraints = run.constraints_or_none();
  if (a.variables() > kMostVariables || run.signs() != Signs::any || std::ranges::min(ended.sizes()) < run.least_k())
    return;
  const Index required = std::ssize(constraints.required);
  double combinations = 1;
  for (const Index size : ended.sizes()) combinations *= ways_to_choose(run.most_k(a) - required, size - required);
  if (combinations > kMostCombinations) return;
  const Matrix sigma = a.gram(index_range(a.variables()));
  const auto better = a.comm().from_root([&] {
    const DataMatrix copy = factor_of({}, Partition::even({}, a.variables()), sigma);
    std::vector<Trial> trials;
    add_trials(sigma, {copy, constraints, 0}, ended.sizes(), {}, trials);
    std::vector<Climber> best;
    double to_beat = ended.value() * (1 + kOptimalityGap);
    Monitor unrecorded;
    const Run alone{run.options, unrecorded, run.eigensolver, run.constraints};
    for (Trial& trial : select(trials, largest_positions(column_of(trials, &Trial::total), kAscents))) {
      JointAscent ascent(copy, alone, trial.solutions);
      ascent.refine(trial.solutions);
      if (ascent.value() <= to_beat) continue;
      to_beat = ascent.value() * (1 + kOptimalityGap);
      best.clear();
      for (const Solution& each : trial.solutions) best.push_back({{{without_zeros(each.loading)}, each.units}});
    }
    return best;
  });
  for (std::size_t j = 0; j < better.size(); ++j) {
    solutions[j].loading = a.partition().part_of(better[j].loadings[0]);
    solutions[j].units = better[j].units;
  }
}

}  // namespace

void refine_jointly(const DataMatrix& a, const Run& run, std::vector<Solution>& solutions) {
  const ProfiledStage stage("joint refinement");
  run.monitor.begin("refining jointly", 0, 1);
  JointAscent ascent(a, run, solutions);
  ascent.refine(solutions);
  try_all_supports(a, run, ascent, solutions);
}

}  // namespace spca
