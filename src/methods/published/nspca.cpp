// Zass and Shashua, "Nonnegative sparse PCA", NIPS 2006. Over n × m matrices U ≥ 0, maximise
//   ½ trace(UᵀΣU) − (α/4)‖I − UᵀU‖² − Σᵢⱼ βⱼUᵢⱼ
// one entry at a time, from random starts. In one entry that is a quartic.
#include <cmath>
#include <utility>

#include "core/ties.hpp"
#include "methods/common/iterate.hpp"
#include "methods/common/refit.hpp"
#include "methods/published/penalties.hpp"

namespace spca {
namespace {

struct Factors {
  std::vector<SparseVector> u;
  double objective = 0;
  Index sweeps = 0;
  bool converged = false;

  void fields(auto& visit) { visit(u, objective, sweeps, converged); }
};

/// What one rank's turn hands to the next.
struct Totals {
  Matrix scores;    ///< AU.
  Matrix overlaps;  ///< UᵀU.
  double paid = 0;  ///< Σ βⱼUᵢⱼ over the entries that have had their turn.

  void fields(auto& visit) { visit(scores, overlaps, paid); }
};

Factors random_factors(const DataMatrix& a, Index count, const KeyedRandom& random) {
  Factors start{std::vector<SparseVector>(count)};
  for (Index j = 0; j < count; ++j) {
    for (const Index i : a.own_live()) start.u[j].push_back(i, random.stream(j).uniform(i));
    normalize(a.comm(), start.u[j]);
  }
  return start;
}

/// The u ≥ 0 that maximises −αu⁴/4 + c₂u²/2 + c₁u: it is 0, or the largest root of αu³ − c₂u − c₁.
double best_entry(double alpha, double c2, double c1) {
  if (c1 <= 0 && (c2 <= 0 || 2 * c2 * c2 * c2 <= 27 * alpha * c1 * c1)) return 0;
  // The cubic is convex here, so Newton's steps fall to the root from above it.
  double u = std::sqrt(std::max(c2, 0.0) / alpha) + std::cbrt(std::abs(c1) / alpha);
  for (double before = HUGE_VAL; u < before;) {
    before = u;
    u = (2 * alpha * u * u * u + c1) / (3 * alpha * u * u - c2);
  }
  return u;
}

/// Gives each of one variable's entries in turn its best value.
void update_row(Values column, std::span<double> row, double alpha, Values betas, Totals& totals) {
  const double variance = dot(column, column);
  Matrix& overlaps = totals.overlaps;
  for (Index r = 0; r < std::ssize(row); ++r) {
    const double old = std::exchange(row[r], 0);
    const double others = dot(row, row);
    const double c2 = variance + alpha * (1 - (overlaps(r, r) - old * old) - others);
    const double c1 = dot(column, totals.scores.column(r)) - variance * old -
                      alpha * (dot(row, overlaps.column(r)) - old * others) - betas[r];
    const double change = best_entry(alpha, c2, c1) - old;
    for (Index j = 0; j < std::ssize(row); ++j)
      overlaps(r, j) = overlaps(j, r) += change * (j == r ? 2 * old + change : row[j]);
    if (change != 0) add_scaled(totals.scores.column(r), change, column);
    row[r] = old + change;
    totals.paid += betas[r] * row[r];
  }
}

/// Each entry sees all those before it, so the ranks take turns.
void sweep_entries(const DataMatrix& a, double alpha, Values betas, double tolerance, Factors& at) {
  const Index count = std::ssize(betas);
  Totals totals{a.times(at.u), Matrix(count, count)};
  for (Index e = 0; e < count * count; ++e) totals.overlaps.values()[e] = local_dot(at.u[e / count], at.u[e % count]);
  a.comm().allreduce_sum(totals.overlaps.values());
  std::vector<SparseVector> next(count);
  Vector column(a.samples());
  Vector row(count);
  for (int rank = 0; rank < a.comm().size(); ++rank) {
    for (const Index i : rank == a.comm().rank() ? a.own_live() : Indices()) {
      a.local().decode(i - a.partition().first(), column);
      for (Index j = 0; j < count; ++j) row[j] = at.u[j].at(i);
      update_row(column, row, alpha, betas, totals);
      for (Index j = 0; j < count; ++j) {
        if (row[j] > 0) next[j].push_back(i, row[j]);
      }
    }
    a.comm().bcast(totals, rank);
  }
  for (Index j = 0; j < count; ++j) totals.overlaps(j, j) -= 1;
  const double half_variance = square(norm(totals.scores.values())) / 2;
  const double objective = half_variance - alpha / 4 * square(norm(totals.overlaps.values())) - totals.paid;
  at = {std::move(next), objective, at.sweeps + 1,
        at.sweeps > 0 && objective - at.objective <= tolerance * half_variance};
}

}  // namespace

std::vector<Solution> nspca_block(const DataMatrix& a, const Task& task, Values gammas) {
  // The paper's ten starts for each of the bisection's penalties would take minutes.
  constexpr Index kStarts = 3;
  const double variance = square(a.largest_norm());
  // Under about the top eigenvalue, a penalty that leaves few entries lets the whole component shrink to nothing.
  const double alpha =
      task.options.overlap_penalty ? *task.options.overlap_penalty * variance : 2 * principal_component(a).value;
  // From this β on, no lone entry gains anything.
  Vector betas = to_vector(gammas);
  scale(betas, (variance + alpha) / 3 * std::sqrt(2 * (variance + alpha) / (3 * alpha)));

  const StopRule stop = task.stop_rule(1e-6);
  Factors best;
  for (Index start = 0; start < task.options.starts.value_or(kStarts); ++start) {
    Factors end = iterate(
        task, "nspca", [&] { return random_factors(a, std::ssize(gammas), task.random().stream(start)); },
        [&](const Factors& at) { return at.converged || at.sweeps >= stop.max_iterations; },
        [&](Factors& at) { sweep_entries(a, alpha, betas, stop.tolerance, at); });
    if (start == 0 || clearly_above(end.objective, best.objective)) best = std::move(end);
  }
  std::vector<Solution> solutions;
  for (std::size_t j = 0; j < gammas.size(); ++j) {
    normalize(a.comm(), best.u[j]);
    solutions.push_back({std::move(best.u[j]), best.sweeps, best.converged, gammas[j]});
  }
  return solutions;
}

std::vector<Solution> nspca(const DataMatrix& a, const Task& task, Index components) {
  return penalized_together(nspca_block, a, task, components);
}

}  // namespace spca
