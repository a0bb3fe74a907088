// ‖Az‖₁ is the largest xᵀAz over x with entries in [−1, 1]. So the default search's step becomes z ← top-k of Aᵀx,
// x ← sign(Az), which never lowers it.
#include "methods/structured/robust.hpp"

#include <cmath>

#include "core/ties.hpp"
#include "methods/common/iterate.hpp"
#include "methods/common/loadings.hpp"
#include "methods/search/search.hpp"
#include "methods/search/search_starts.hpp"
#include "parallel/top_k.hpp"

namespace spca {
namespace {

struct SignClimber {
  SparseVector loading;
  double value = 0;
  bool settled = false;

  void fields(auto& visit) { visit(loading, value, settled); }
};

struct SignClimbers {
  std::vector<SignClimber> all;
  Index steps = 0;

  void fields(auto& visit) { visit(all, steps); }
};

/// A score that is rounding error has no sign.
void take_signs(const DataMatrix& a, std::span<double> product) {
  const double noise = 1e-11 * norm(product) / std::sqrt(static_cast<double>(product.size()));
  for (double& value : product) value = std::abs(value) <= noise ? 0 : std::copysign(1.0, value);
  scale_each(product, a.local().row_factors());
}

/// Outliers decide the variances, so half the starts go by the columns' own absolute sums.
SignClimbers robust_starts(const DataMatrix& a, const Task& task) {
  const Index count = task.options.starts.value_or(64);
  Vector sums(a.partition().count());
  Vector column(a.samples());
  for (const Index variable : a.own_live()) {
    const Index i = variable - a.partition().first();
    a.local().decode(i, column);
    sums[i] = absolute_sum(a, column);
  }
  Indices columns = best_indices(a.comm(), sums, a.partition().first(), (count + 1) / 2);
  std::ranges::copy(search_starts(a, task.k, count / 2 + 1, task.random()).columns, std::back_inserter(columns));
  make_set(columns);
  SignClimbers climbers{{{task.once("by variance", [&] { return search(a, task).loading; })}}};
  for (const Index variable : columns)
    climbers.all.push_back({a.partition().owns(variable) ? SparseVector{{variable}, {1}} : SparseVector()});
  return climbers;
}

void step_together(const DataMatrix& a, const Task& task, std::span<SignClimber*> batch) {
  std::vector<SparseVector> loadings;
  for (const SignClimber* climber : batch) loadings.push_back(climber->loading);
  Matrix x = a.times(loadings);
  for (Index l = 0; l < x.columns() && a.comm().is_root(); ++l) take_signs(a, x.column(l));
  a.comm().bcast_values(x.values());
  loadings = a.top_k(x, task.k, task.signs());
  // The value is xᵀAz, which is ‖Az‖₁ once the signs have settled.
  Vector squares;
  for (const SparseVector& z : loadings) squares.push_back(dot(z.values, z.values));
  a.comm().allreduce_sum(squares);
  for (std::size_t l = 0; l < batch.size(); ++l) {
    const double value = std::sqrt(squares[l]);
    if (value > 0) scale(loadings[l].values, 1 / value);
    *batch[l] = {std::move(loadings[l]), value,
                 value <= batch[l]->value * (1 + task.stop_rule(kTieTolerance).tolerance)};
  }
}

void step_all(const DataMatrix& a, const Task& task, SignClimbers& climbers) {
  constexpr Index kStepsOfAll = 4;
  constexpr Index kKept = 8;
  std::vector<SignClimber*> moving;
  for (SignClimber& climber : climbers.all) {
    if (!climber.settled) moving.push_back(&climber);
  }
  for (Index first = 0; first < std::ssize(moving); first += lanes_per_pass(a))
    step_together(a, task, std::span(moving).subspan(first, std::min(lanes_per_pass(a), std::ssize(moving) - first)));
  Vector values;
  for (const SignClimber& climber : climbers.all) values.push_back(climber.value);
  const Index count = std::ssize(values);
  climbers.all = select(climbers.all,
                        largest_positions(values, ++climbers.steps < kStepsOfAll ? count : std::max(kKept, count / 2)));
}

}  // namespace

double absolute_sum(const DataMatrix& a, Values product) {
  const Vector& factors = a.local().row_factors();
  double total = 0;
  for (std::size_t i = 0; i < product.size(); ++i) total += std::abs(product[i]) * (factors.empty() ? 1 : factors[i]);
  return total;
}

void deflate_by_signs(DataMatrix& a, const SparseVector& z) {
  const Vector y = a.times(z);
  Vector x = y;
  take_signs(a, x);
  if (dot(x, y) == 0) return;
  scale(x, 1 / dot(x, y));
  a.subtract(y, a.transpose_times(x, a.own_live()));
}

Solution search_robust(const DataMatrix& a, const Task& asked) {
  const Task task = asked.with_k(std::min(asked.k, a.live_variables()));
  const auto has_settled = [](const SignClimbers& at) { return std::ranges::all_of(at.all, &SignClimber::settled); };
  const SignClimbers ends = iterate(
      task, "robust", [&] { return robust_starts(a, task); },
      [&](const SignClimbers& at) { return has_settled(at) || at.steps >= task.stop_rule(0).max_iterations; },
      [&](SignClimbers& at) { step_all(a, task, at); });
  return {ends.all[0].loading, ends.steps, ends.all[0].settled};
}

}  // namespace spca
