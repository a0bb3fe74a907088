// Sigg and Buhmann, "Expectation-maximization for sparse and non-negative PCA", ICML 2008.
// E-step: y = Aw. M-step: w = Aᵀy, clipped at 0 if need be, and shrunk by its (k + 1)-th magnitude, which solves the
// least-squares step under the l1 bound that leaves k entries. The weights are refitted at the end.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/ties.hpp"
#include "matrix/screened_products.hpp"
#include "methods/common/iterate.hpp"
#include "methods/common/refit.hpp"

namespace spca {
namespace {

constexpr Index kNonnegativeRestarts = 10;

struct Restart {
  SparseVector w;
  Index iterations = 0;
  bool converged = false;

  void fields(auto& visit) { visit(w, iterations, converged); }
};

/// The first principal component; for non-negative runs and further restarts, a random vector.
SparseVector em_start(const DataMatrix& a, const Task& task, Index restart) {
  if (restart == 0 && !task.warm_start.empty())
    return top_products(a, Matrix(task.warm_start), task.k, task.signs())[0];
  if (restart == 0 && !task.options.nonnegative) return principal_component(a).loading;
  const KeyedRandom random = task.random().stream(restart);
  SparseVector w;
  for (const Index i : a.own_live())
    w.push_back(i, task.options.nonnegative ? std::abs(random.normal(i)) : random.normal(i));
  return w;
}

/// Restarts that share each pass over the matrix.
struct Batch {
  std::vector<Restart> restarts;
  Index iterations = 0;

  void fields(auto& visit) { visit(restarts, iterations); }
};

void em_step(const DataMatrix& a, const Task& task, double tolerance, Batch& batch) {
  std::vector<Restart*> running;
  std::vector<SparseVector> w;
  for (Restart& restart : batch.restarts) {
    if (restart.converged) continue;
    running.push_back(&restart);
    w.push_back(restart.w);
  }
  const Matrix y = a.times(w);
  w = top_products(a, y, task.k + 1, task.signs());
  soft_keep_top_k(a.comm(), w, task.k);
  ++batch.iterations;
  for (std::size_t l = 0; l < w.size(); ++l) {
    const bool empty = normalize(a.comm(), w[l]) == 0;
    const double agreement = std::abs(a.comm().allreduce_sum(local_dot(w[l], running[l]->w)));
    *running[l] = {std::move(w[l]), batch.iterations, empty || agreement > 1 - std::max(tolerance, 1e-15)};
  }
}

std::vector<Restart> run_restarts(const DataMatrix& a, const Task& task, IndexSpan numbers) {
  const StopRule stop = task.stop_rule(1e-8);
  const auto start = [&] {
    Batch batch;
    for (const Index r : numbers) normalize(a.comm(), batch.restarts.emplace_back(Restart{em_start(a, task, r)}).w);
    return batch;
  };
  const auto is_done = [&](const Batch& batch) {
    return batch.iterations >= stop.max_iterations || std::ranges::all_of(batch.restarts, &Restart::converged);
  };
  const auto step = [&](Batch& batch) { em_step(a, task, stop.tolerance, batch); };
  return iterate(task, fmt::format("em from {}, {}", numbers[0], numbers.size()), start, is_done, step).restarts;
}

}  // namespace

Solution em(const DataMatrix& a, const Task& task) {
  const Index count = task.options.starts.value_or(task.options.nonnegative ? kNonnegativeRestarts : 1);
  Solution best;
  double best_value = 0;
  for (Index first = 0; first < count; first += lanes_per_pass(a)) {
    for (const Restart& restart :
         run_restarts(a, task, index_range(std::min(lanes_per_pass(a), count - first), first))) {
      Refit fitted = refit(a, restart.w, task.signs());
      if (!clearly_above(fitted.value, best_value)) continue;
      best = {std::move(fitted.loading), restart.iterations, restart.converged && fitted.converged};
      best_value = fitted.value;
    }
  }
  return best;
}

}  // namespace spca
