// With E the targets' columns of I and M = I + Σ gᵢgᵢᵀ, any Y has trace EᵀM⁻¹E ≥ (trace EᵀY)² / trace YᵀMY, by Cauchy
// and Schwarz. The denominator is ‖Y‖² + Σ ‖Yᵀgᵢ‖², which the k largest terms bound for every panel at once. So the
// bound is true whatever Y is. The best Y is M⁻¹E for the best fractional panel, which Frank–Wolfe steps approach on a
// pool of the variables; all of them then give the bound, and the next pool.
#include "bounds/sets/panel_bound.hpp"

#include <cmath>
#include <utility>

#include "linalg/linear_algebra.hpp"
#include "parallel/top_k.hpp"

namespace spca {
namespace {

/// Covers rounding, and the ties that the top k may break either way.
constexpr double kPanelMargin = 1e-9;

/// `slopes` is at least Σ ‖Yᵀgᵢ‖² on any panel.
double value_at_most(const Matrix& y, double slopes) {
  double trace = 0;
  for (Index j = 0; j < y.columns(); ++j) trace += y(j, j);
  const double left = square(trace) / (dot(y.values(), y.values()) + slopes);
  return static_cast<double>(y.columns()) - left * (1 - kPanelMargin);
}

/// A fractional panel, by its M, and the Y that has given the least bound on the pool.
struct Relaxed {
  Matrix information;
  Matrix y;
  Index steps = 0;

  void fields(auto& visit) { visit(information, y, steps); }
};

/// `required` has places in the pool.
Relaxed relax_on_pool(Relaxed now, const Matrix& pool, IndexSpan required, Index k) {
  constexpr Index kSteps = 300;
  // The start is good, so the first steps are short.
  constexpr double kDelay = 10;
  k = std::min(k, pool.columns());
  double least = HUGE_VAL;
  for (const Index end = now.steps + kSteps; now.steps < end; ++now.steps) {
    const Matrix y = inverse_columns(now.information, now.y.columns());
    const Vector slopes = slopes_of(pool, y);
    Vector keys = slopes;
    for (const Index place : required) keys[place] = HUGE_VAL;
    Indices top = index_range(pool.columns());
    std::ranges::nth_element(top, top.begin() + k - 1, std::greater<>(), [&](Index i) { return keys[i]; });
    top.resize(k);
    if (const double bound = value_at_most(y, sum(select(slopes, top))); bound < least)
      std::tie(least, now.y) = std::pair(bound, y);
    const double step = 2 / (static_cast<double>(now.steps) + kDelay);
    scale(now.information.values(), 1 - step);
    add_scaled(now.information.values(), step, information_of(pool.select_columns(top)).values());
  }
  return now;
}

}  // namespace

double panel_bound(const PanelModel& model, IndexSpan panel, Index k, double enough, const Deadline& deadline) {
  constexpr Index kMostRounds = 20;
  constexpr double kLeastProgress = 1e-5;
  const Communicator& comm = model.comm;
  Relaxed relaxed{information_of(model.gather(panel))};
  relaxed.y = comm.from_root([&] { return inverse_columns(relaxed.information, model.targets); });
  Indices pool(panel.begin(), panel.end());
  // No more factors than variables can be known.
  auto bound = static_cast<double>(std::min(model.targets, k));
  double last = HUGE_VAL;
  for (Index round = 0; round < kMostRounds; ++round) {
    Vector slopes = model.slopes(relaxed.y);
    double of_required = 0;
    for (const Index i : model.partition.local(model.required)) of_required += std::exchange(slopes[i], 0);
    const Index places = k - std::ssize(model.required);
    const double of_others = places > 0 ? sum(top_k(comm, slopes, model.partition.first(), places).values) : 0;
    const double now = value_at_most(relaxed.y, comm.allreduce_sum(of_required + of_others));
    bound = std::min(bound, now);
    const bool has_stalled = std::abs(std::exchange(last, now) - now) < kLeastProgress * now;
    if (bound <= enough || has_stalled || deadline.passed()) break;
    std::ranges::copy(best_indices(comm, slopes, model.partition.first(), 64 + 2 * k), std::back_inserter(pool));
    make_set(pool);
    const Matrix loadings = model.gather(pool);
    relaxed = comm.from_root([&] { return relax_on_pool(relaxed, loadings, positions_in(pool, model.required), k); });
  }
  return bound;
}

}  // namespace spca
