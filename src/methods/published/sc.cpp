// He, Monteiro and Park, "An algorithm for sparse PCA based on a new sparsity control criterion", SDM 2011.
// Each step adds the c variables with the largest ‖aⱼ‖² + 2|aⱼᵀAx|, which is what
// ‖Ax‖² gains when xⱼ goes from 0 to ±1.
#include "methods/published/sc.hpp"

#include <cmath>

#include "core/ties.hpp"
#include "methods/common/iterate.hpp"
#include "methods/common/refit.hpp"
#include "parallel/top_k.hpp"

namespace spca {
namespace {

struct SignedSupport {
  SparseVector x;
  Index steps = 0;

  void fields(auto& visit) { visit(x, steps); }
};

struct RefittedSelection {
  SparseVector x;
  Refit fitted;
  Index steps = 0;

  void fields(auto& visit) { visit(x, fitted, steps); }
};

/// The ±1 entries for the best `count` variables outside x's support, given y = Ax.
SparseVector best_additions(const DataMatrix& a, const SparseVector& x, Values y, Index count) {
  const Index first = a.partition().first();
  const double length = norm(y);
  Vector gains = a.transpose_times(y);
  for (Index i = 0; i < std::ssize(gains); ++i) {
    const bool is_zero = length == 0 || a.local().is_rounding_error(i, gains[i] / length);
    gains[i] = std::copysign(square(a.norm_of(first + i)) + 2 * std::abs(gains[i]), is_zero ? 1 : gains[i]);
  }
  for (const Index i : x.indices) gains[i - first] = 0;
  SparseVector added = top_k(a.comm(), gains, first, count);
  for (double& value : added.values) value = std::copysign(1.0, value);
  return added;
}

}  // namespace

Solution sc(const DataMatrix& a, const Task& task) {
  const Index step = task.options.step.value_or((task.k + 9) / 10);
  const auto start = [] { return SignedSupport(); };
  const auto is_done = [&](const SignedSupport& at) { return at.steps * step >= task.k; };
  const SignedSupport end = iterate(task, "sc", start, is_done, [&](SignedSupport& at) {
    at.x = combine(at.x, 1, best_additions(a, at.x, a.times(at.x), std::min(step, task.k - at.steps * step)));
    ++at.steps;
  });
  Refit fitted = refit(a, end.x);
  return {std::move(fitted.loading), end.steps, fitted.converged};
}

Solution sc_to_target(const DataMatrix& a, const Task& task, double needed) {
  const Index step = std::min(task.options.step.value_or(1), a.variables());
  const auto start = [] { return RefittedSelection(); };
  const auto is_done = [&](const RefittedSelection& at) {
    return at.steps * step >= a.live_variables() || (at.steps > 0 && !clearly_above(needed, at.fitted.value));
  };
  RefittedSelection end = iterate(task, "sc to a target", start, is_done, [&](RefittedSelection& at) {
    at.x = combine(at.x, 1, best_additions(a, at.x, a.times(at.x), step));
    at.fitted = refit(a, at.x);
    // The next step scores against the refitted loading, at the length of a ±1 vector.
    at.x = combine({at.x.indices, Vector(at.x.size())}, std::sqrt(++at.steps * step), at.fitted.loading);
  });
  return {std::move(end.fitted.loading), end.steps, end.fitted.converged};
}

}  // namespace spca
