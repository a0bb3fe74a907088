// Shen and Huang, "Sparse principal component analysis via regularized low rank matrix approximation",
// J. Multivariate Analysis 99 (2008). From the leading left singular vector u, repeat v = threshold(Aᵀu) and
// u = Av / ‖Av‖. The threshold is hard for l0 and soft for l1. The next component is that of A − uvᵀ.
#include "matrix/screened_products.hpp"
#include "methods/common/iterate.hpp"
#include "methods/common/refit.hpp"
#include "methods/published/gpower.hpp"

namespace spca {
namespace {

SparseVector thresholded_products(const DataMatrix& a, const Task& task, const Matrix& u) {
  if (task.k == 0) return thresholded(a, u, penalty_threshold(a, task.penalty(), Vector{task.gamma}))[0];
  if (task.penalty() == Penalty::l0) return top_products(a, u, task.k)[0];
  std::vector<SparseVector> v = top_products(a, u, task.k + 1);
  soft_keep_top_k(a.comm(), v, task.k);
  return v[0];
}

}  // namespace

Solution rsvd(const DataMatrix& a, const Task& task) {
  const StopRule stop = task.stop_rule(1e-8);
  Vector u;
  const auto start = [&] {
    u = task.warm_start.empty() ? principal_component(a).direction : task.warm_start;
    return Solution{.converged = false};
  };
  const auto is_done = [&](const Solution& at) { return at.converged || at.iterations >= stop.max_iterations; };
  Solution solution = iterate(task, "rsvd", start, is_done, [&](Solution& at) {
    if (u.empty()) u = direction_of(a, at.loading);
    at.loading = thresholded_products(a, task, Matrix(u));
    const Vector next = direction_of(a, at.loading);
    at.converged = norm(next) == 0 || dot(next, u) > 1 - std::max(stop.tolerance, 1e-15);
    u = next;
    ++at.iterations;
  });
  if (task.k == 0) solution.gamma = task.gamma;
  if (task.options.refit) {
    solution.loading = refit(a, solution.loading).loading;
    return solution;
  }
  solution.loading = without_zeros(solution.loading);
  solution.singular_value = normalize(a.comm(), solution.loading);
  return solution;
}

}  // namespace spca
