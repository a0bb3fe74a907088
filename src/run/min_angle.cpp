// Quasi-orthogonal non-negative components (Sigg and Buhmann 2008, §4). With V the earlier loadings, the M-step is
//   minimise ‖w − f‖² + β‖Vᵀw‖² over w ≥ 0,   f = Aᵀx,
// and β is the least weight, found by bisection, at which the iteration ends far enough from them.
#include "run/min_angle.hpp"

#include <fmt/format.h>

#include <cmath>
#include <numbers>

#include "methods/catalog.hpp"
#include "methods/common/loadings.hpp"
#include "methods/search/support_rule.hpp"

namespace spca {
namespace {

/// The M-step's solution is w = [f − Vt]₊, where t minimises ‖[f − Vt]₊‖² + ‖t‖² / β: a problem in as few
/// unknowns as there are earlier components, solved by damped Newton steps.
class PenalizedStep {
 public:
  PenalizedStep(const DataMatrix& a, const std::vector<SparseVector>& earlier) : a_(a), t_(earlier.size()) {
    for (const SparseVector& v : earlier) touched_.insert(touched_.end(), v.indices.begin(), v.indices.end());
    make_set(touched_);
    for (const SparseVector& v : earlier) v_.append(combine({touched_, Vector(touched_.size())}, 1, v).values);
  }

  /// This rank's entries of w.
  Vector solve_for(Values x, double beta) {
    Vector w = a_.transpose_times(x);
    Vector f;
    for (const Index i : touched_) f.push_back(w[i - a_.partition().first()]);
    for (Index round = 0; round < 50 && newton_step(f, beta); ++round) {
    }
    const Vector lowered = residual(f, t_);
    for (std::size_t j = 0; j < f.size(); ++j) w[touched_[j] - a_.partition().first()] = lowered[j];
    for (double& value : w) value = std::max(value, 0.0);
    return w;
  }

 private:
  Vector residual(Vector f, Values t) const {
    for (Index j = 0; j < v_.columns(); ++j) add_scaled(f, -t[j], v_.column(j));
    for (double& value : f) value = std::max(value, 0.0);
    return f;
  }

  double objective(const Vector& f, Values t, double beta) const {
    return a_.comm().allreduce_sum(square(norm(residual(f, t)))) + dot(t, t) / beta;
  }

  /// Returns whether t moved by more than rounding.
  bool newton_step(const Vector& f, double beta) {
    const Vector w = residual(f, t_);
    Matrix active = v_;
    for (Index j = 0; j < active.columns(); ++j) {
      for (Index i = 0; i < active.rows(); ++i) active(i, j) *= w[i] > 0 ? 1 : 0;
    }
    Matrix hessian = inner_gram(active);
    Vector descent = transpose_multiply(v_, w);
    a_.comm().allreduce_sum(hessian.values());
    a_.comm().allreduce_sum(descent);
    for (Index j = 0; j < hessian.rows(); ++j) hessian(j, j) += 1 / beta;
    add_scaled(descent, -1 / beta, t_);
    Matrix step = a_.comm().from_root([&] { return solve(hessian, Matrix(descent)).value_or(Matrix(descent)); });
    const double before = objective(f, t_, beta);
    for (; norm(step.values()) > 1e-14 * norm(t_) + 1e-100; scale(step.values(), 0.5)) {
      Vector t = t_;
      add_scaled(t, 1, step.values());
      if (objective(f, t, beta) > before * (1 + 1e-13)) continue;
      t_ = std::move(t);
      return true;
    }
    return false;
  }

  const DataMatrix& a_;
  Indices touched_;  ///< This rank's variables in any earlier support.
  Matrix v_;         ///< V on those.
  Vector t_;
};

Solution penalized_em(const DataMatrix& a, const Task& task, PenalizedStep& step, Solution solution, double beta) {
  const StopRule stop = task.stop_rule(1e-8);
  solution.converged = false;
  const std::unique_ptr<SupportRule> rule = support_rule(terms_of(problem_of(a, task)));
  for (solution.iterations = 0; !solution.converged && solution.iterations < stop.max_iterations;
       ++solution.iterations) {
    // The cut is hard, because an unpenalised refit could not undo a soft one without losing the angle.
    Support kept = rule->keep(Matrix(step.solve_for(direction_of(a, solution.loading), beta)), solution.units);
    SparseVector& w = kept.loadings[0];
    solution.converged = normalize(a.comm(), w) == 0 ||
                         a.comm().allreduce_sum(local_dot(w, solution.loading)) > 1 - std::max(stop.tolerance, 1e-15);
    solution.loading = std::move(w);
    solution.units = std::move(kept.units);
  }
  return solution;
}

Solution enforce_min_angle(const DataMatrix& a, const Task& task, const std::vector<SparseVector>& earlier,
                           Solution free) {
  const double largest_cosine = std::cos(*task.options.min_angle * std::numbers::pi / 180);
  const auto keeps_angle = [&](const Solution& solution) {
    return std::ranges::all_of(earlier, [&](const SparseVector& v) {
      return a.comm().allreduce_sum(local_dot(v, solution.loading)) <= largest_cosine;
    });
  };
  if (keeps_angle(free)) return free;
  PenalizedStep step(a, earlier);
  Solution best;
  double low = -4;
  double high = 8;
  for (Index round = 0; round < 14; ++round) {
    const double exponent = (low + high) / 2;
    Solution trial = task.once(fmt::format("weight 10^{}", exponent),
                               [&] { return penalized_em(a, task, step, free, std::pow(10.0, exponent)); });
    if (keeps_angle(trial)) {
      high = exponent;
      if (explained(a, trial.loading) > explained(a, best.loading) * (1 + 1e-9)) best = std::move(trial);
    } else {
      low = exponent;
    }
  }
  return best;
}

}  // namespace

Solution solve_after(const DataMatrix& a, const Task& task, const std::vector<SparseVector>& earlier) {
  Solution solution = task.once(fmt::format("k {}", task.k), [&] { return solve_one(a, task); });
  if (!task.options.nonnegative || has_disjoint_supports(task.options)) return solution;
  return enforce_min_angle(a, task, earlier, std::move(solution));
}

}  // namespace spca
