// Zou, Hastie and Tibshirani, "Sparse principal component analysis", JCGS 15 (2006). From the PCA loadings W, repeat
//   βⱼ = argmin ‖Awⱼ − Aβ‖² + λ‖β‖² + λ₁‖β‖₁,      W = the polar factor of AᵀAB.
// Only the targets Y = AW are kept. Each lasso is solved on a pool of variables, and checked on all of them.
#include <algorithm>
#include <cmath>

#include "core/limits.hpp"
#include "matrix/screened_products.hpp"
#include "methods/common/iterate.hpp"
#include "methods/common/lars.hpp"
#include "methods/common/refit.hpp"
#include "parallel/top_k.hpp"

namespace spca {
namespace {

constexpr double kDefaultRidge = 1e-6;

struct Regressions {
  std::vector<Solution> solutions;  ///< B with unit columns.
  std::vector<SparseVector> b = {};

  void fields(auto& visit) { visit(solutions, b); }
};

class PooledLasso {
 public:
  PooledLasso(const DataMatrix& a, const Task& task)
      : a_(a),
        k_(task.k),
        gamma_(task.gamma),
        ridge_(task.options.ridge.value_or(kDefaultRidge) * square(a.largest_norm())) {}

  SparseVector solve_for(const Vector& y) {
    const Matrix target(y);
    const double lowest_level =
        k_ > 0 ? 0 : gamma_ * a_.comm().allreduce_sum(norm(top_products(a_, target, 1)[0].values));
    if (std::isinf(ridge_)) return soft_limit(target, lowest_level);
    if (pool_.empty()) enlarge(replicate(a_.comm(), top_products(a_, target, k_ + 16)[0]).indices);
    while (true) {
      const Vector c = replicate(a_.comm(), a_.transpose_times(y, a_.partition().owned(pool_))).values;
      const LassoPoint point =
          a_.comm().from_root([&] { return lars(gram_, c, k_ > 0 ? k_ : a_.variables(), lowest_level); });
      SparseVector beta;
      for (std::size_t j = 0; j < pool_.size(); ++j) {
        if (point.weights[j] != 0 && a_.partition().owns(pool_[j])) beta.push_back(pool_[j], point.weights[j]);
      }
      const Indices violators = worst_outsiders(y, beta, point.level);
      if (violators.empty()) return beta;
      enlarge(violators);
    }
  }

 private:
  /// As λ grows without end, β turns to a soft threshold of Aᵀy.
  SparseVector soft_limit(const Matrix& target, double level) const {
    if (k_ == 0) return thresholded(a_, target, {Threshold::Kind::soft, {level}})[0];
    std::vector<SparseVector> beta = top_products(a_, target, k_ + 1);
    soft_keep_top_k(a_.comm(), beta, k_);
    return without_zeros(beta[0]);
  }

  /// Variables outside the pool whose product with the residual is above the level.
  Indices worst_outsiders(Vector residual, const SparseVector& beta, double level) const {
    const double noise = 1e-12 * norm(residual) * a_.largest_norm();
    add_scaled(residual, -1, a_.times(beta));
    SparseVector above = thresholded(a_, Matrix(residual), {Threshold::Kind::hard, {level + noise}})[0];
    for (Index j = 0; j < above.size(); ++j)
      above.values[j] *= std::ranges::binary_search(pool_, above.indices[j]) ? 0 : 1;
    return replicate(a_.comm(), top_k(a_.comm(), above, std::ssize(pool_) / 2 + 16)).indices;
  }

  void enlarge(const Indices& more) {
    pool_.insert(pool_.end(), more.begin(), more.end());
    make_set(pool_);
    require_square_order(std::ssize(pool_), "method elastic-net", "ask for fewer non-zeros, or set `ridge=inf`");
    gram_ = a_.gram(pool_);
    for (Index j = 0; j < gram_.rows(); ++j) gram_(j, j) += ridge_;
  }

  const DataMatrix& a_;
  Index k_;
  double gamma_;
  double ridge_;
  Indices pool_;
  Matrix gram_;  ///< Σ + λI on the pool.
};

/// AW for W = C(CᵀC)^(−1/2), the polar factor of C = AᵀAB.
Matrix next_targets(const DataMatrix& a, const std::vector<SparseVector>& b) {
  const Indices own = a.own_live();
  const Matrix c = a.transpose_times(a.times(b), own);
  Matrix gram = inner_gram(c);
  a.comm().allreduce_sum(gram.values());
  const Matrix inverse_root = a.comm().from_root([&] {
    const Spectrum spectrum = symmetric_spectrum(gram);
    Matrix scaled = spectrum.vectors;
    for (Index j = 0; j < scaled.columns(); ++j) {
      scale(scaled.column(j),
            spectrum.values[j] > 1e-14 * spectrum.values.back() ? 1 / std::sqrt(spectrum.values[j]) : 0);
    }
    return multiply_transposed(scaled, spectrum.vectors);
  });
  const Matrix w = multiply(c, inverse_root);
  std::vector<SparseVector> columns;
  for (Index j = 0; j < w.columns(); ++j) columns.push_back({own, to_vector(w.column(j))});
  return a.times(columns);
}

double largest_change(const Communicator& comm, const SparseVector& now, const SparseVector& before) {
  double largest = 0;
  for (const double value : combine(now, -1, before).values) largest = std::max(largest, std::abs(value));
  return comm.allreduce_max(largest);
}

}  // namespace

std::vector<Solution> elastic_net(const DataMatrix& a, const Task& task, Index components) {
  const StopRule stop = task.stop_rule(1e-3);
  Matrix targets;
  std::vector<PooledLasso> lassos;
  for (const Refit& leading : principal_components(a, components)) {
    lassos.emplace_back(a, components == 1 ? task : task_for(task, a, targets.columns()));
    targets.append(a.times(leading.loading));
  }
  const auto start = [&] { return Regressions{std::vector<Solution>(components, {.converged = false})}; };
  const auto is_done = [&](const Regressions& at) {
    return at.solutions[0].converged || at.solutions[0].iterations >= stop.max_iterations;
  };
  const auto step = [&](Regressions& at) {
    if (!at.b.empty()) targets = next_targets(a, at.b);
    at.b.clear();
    double change = 0;
    for (Index j = 0; j < components; ++j) {
      at.b.push_back(lassos[j].solve_for(to_vector(targets.column(j))));
      SparseVector unit = at.b.back();
      normalize(a.comm(), unit);
      change = std::max(change, largest_change(a.comm(), unit, at.solutions[j].loading));
      at.solutions[j].loading = std::move(unit);
    }
    for (Solution& solution : at.solutions) {
      ++solution.iterations;
      solution.converged = change <= stop.tolerance;
    }
  };
  std::vector<Solution> solutions = iterate(task, "elastic net", start, is_done, step).solutions;
  for (Index j = 0; j < components; ++j) {
    if (task.k == 0) solutions[j].gamma = for_component(task.options.gamma, j);
    if (task.options.refit) solutions[j].loading = refit(a, solutions[j].loading).loading;
  }
  return solutions;
}

}  // namespace spca
