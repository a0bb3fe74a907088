// Kuleshov, "Fast algorithms for sparse principal component analysis based on Rayleigh quotient iteration",
// ICML 2013. Each iteration takes a Rayleigh quotient step on the support, a power step on all variables (in the
// first J iterations), and keeps the k largest entries.
#include <algorithm>

#include "core/limits.hpp"
#include "matrix/gram_products.hpp"
#include "matrix/screened_products.hpp"
#include "methods/common/iterate.hpp"
#include "methods/common/refit.hpp"
#include "parallel/top_k.hpp"

namespace spca {
namespace {

struct GrqiState {
  SparseVector z;
  Index iterations = 0;
  bool converged = false;

  void fields(auto& visit) { visit(z, iterations, converged); }
};

/// ‖Σeᵢ‖² for this rank's variables: as aᵢᵀ(AAᵀ)aᵢ where the samples are few, and from tiles of Σ otherwise.
Vector sigma_column_squares(const DataMatrix& a) {
  const Indices own = a.partition().own_range();
  const Index step = lanes_per_pass(a);
  Vector squares(own.size());
  if (a.samples() <= std::min<Index>(a.variables(), 4096)) {
    const Matrix outer = outer_gram(a, own);
    for (Index first = 0; first < std::ssize(own); first += step) {
      const Matrix block =
          a.local().decode(a.partition().local(IndexSpan(own).subspan(first, std::min(step, std::ssize(own) - first))));
      const Matrix product = multiply(outer, block);
      for (Index j = 0; j < block.columns(); ++j) squares[first + j] = dot(block.column(j), product.column(j));
    }
    return squares;
  }
  for (Index first = 0; first < a.variables(); first += step) {
    const Matrix tile = a.transpose_times(a.gather(index_range(std::min(step, a.variables() - first), first)), own);
    for (Index l = 0; l < tile.columns(); ++l) {
      for (Index i = 0; i < tile.rows(); ++i) squares[i] += square(tile(i, l));
    }
  }
  return squares;
}

/// (Σ − µI)⁻¹z turns singular as z converges. The same direction is z + δ, from the Newton step
///   (Σ − µI)δ − νz = −(Σ − µI)z,   zᵀδ = 0,
/// whose matrix stays regular.
Vector rayleigh_step(const Matrix& sigma, Vector z) {
  const Index k = sigma.rows();
  Vector residual = multiply(sigma, z);
  const double quotient = dot(z, residual);
  add_scaled(residual, -quotient, z);
  if (norm(residual) <= 1e-13 * quotient) return z;
  Matrix bordered(k + 1, k + 1);
  for (Index j = 0; j < k; ++j) {
    std::ranges::copy(sigma.column(j), bordered.column(j).begin());
    bordered(j, j) -= quotient;
    bordered(j, k) = bordered(k, j) = -z[j];
  }
  residual.push_back(0);
  if (const auto step = solve(std::move(bordered), Matrix(residual))) add_scaled(z, -1, step->values().first(k));
  normalize(z);
  return z;
}

SparseVector rayleigh_update(const DataMatrix& a, const SparseVector& z) {
  SparseVector whole = replicate(a.comm(), z);
  const Matrix sigma = a.gram(whole.indices);
  whole.values = a.comm().from_root([&] { return rayleigh_step(sigma, whole.values); });
  return a.partition().part_of(whole);
}

SparseVector grqi_start(const DataMatrix& a, const Task& task) {
  const Matrix start = task.warm_start.empty()
                           ? a.gather(best_indices(a.comm(), sigma_column_squares(a), a.partition().first(), 1))
                           : Matrix(task.warm_start);
  SparseVector z = top_products(a, start, task.k)[0];
  normalize(a.comm(), z);
  return z;
}

}  // namespace

Solution grqi(const DataMatrix& a, const Task& task) {
  require_square_order(task.k, "method grqi", "lower `cardinality`, or use the default method");
  const StopRule stop = task.stop_rule(1e-6, 100);
  const auto start = [&] { return GrqiState{grqi_start(a, task)}; };
  const auto is_done = [&](const GrqiState& at) { return at.converged || at.iterations >= stop.max_iterations; };
  const GrqiState end = iterate(task, "grqi", start, is_done, [&](GrqiState& at) {
    SparseVector next = rayleigh_update(a, at.z);
    if (at.iterations < task.options.power_steps.value_or(stop.max_iterations))
      next = top_products(a, Matrix(a.times(next)), task.k)[0];
    normalize(a.comm(), next);
    SparseVector change = combine(next, a.comm().allreduce_sum(local_dot(next, at.z)) < 0 ? 1 : -1, at.z);
    at = {std::move(next), at.iterations + 1, normalize(a.comm(), change) <= std::max(stop.tolerance, 1e-13)};
  });
  // The iteration may have settled on an eigenvector that is not the leading one.
  return {refit(a, end.z).loading, end.iterations, end.converged};
}

}  // namespace spca
