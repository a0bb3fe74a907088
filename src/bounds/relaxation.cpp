// Relaxation (5) of d'Aspremont, Bach and El Ghaoui (2008), solved. At X = Q diag(λ) Qᵀ of trace 1, each column with
// b = Qᵀa has a root α of Σⱼ λⱼbⱼ² / (α + ρλⱼ) = 1, and a dual Yᵢ along yⱼ = bⱼ / (α + ρλⱼ). The relaxation's value
// Σα + ρk is concave in X with gradient G = Σ Yᵢ, and convex in ρ. Each step takes the best ρ for X, and then
//   X ← MXM / trace,   M = (1 − η)I + ηG / ⟨G, X⟩,
// halving η when the value falls. A mix of dual points is a dual point, and the bound is taken from a running mix,
// which is steadier than any one of them.
#include <algorithm>
#include <cmath>

#include "bounds/bounds.hpp"
#include "bounds/parts/dual_matrix.hpp"
#include "kernels/roots.hpp"
#include "matrix/screened_products.hpp"
#include "parallel/top_k.hpp"

namespace spca {
namespace {

/// The step drives X towards low rank, and a direction that has died cannot return.
constexpr double kSmallestEigenvalue = 1e-6;
/// Doubles of rotated columns that a rank keeps between the trials of ρ; the rest are rotated afresh.
constexpr Index kKeptValues = Index{1} << 24;

constexpr std::size_t kStepsPerConfirmedBound = 12;

struct Point {
  CyclicSpectrum x;
  double rho;
  double value;
  CyclicMatrix gradient;  ///< In the basis Q.
};

class Relaxation {
 public:
  Relaxation(Proof& proof, const DataMatrix& a)
      : proof_(proof),
        a_(a),
        k_(static_cast<double>(proof.k())),
        layout_(eigensolver().layout(a.samples())),
        mix_(layout_) {}

  void run(const Deadline& deadline) {
    Point point = start();
    double step = 1;
    Vector bounds;
    for (double step_seconds = 0; !proof_.is_closed() && deadline.allows(step_seconds);) {
      const double began = deadline.elapsed();
      bounds.push_back(mix_in(point));
      // No bound can go below the value, and the value only rises.
      if (point.value > proof_.raw_bound() * (1 - 1e-7) || has_stalled(bounds, point.value)) break;
      // A checkpoint keeps only what the proof has been given.
      if (bounds.size() % kStepsPerConfirmedBound == 0) proof_.lower_to(eigensolver().ceiling(mix_));
      Point next = evaluate(advance(point, step), point.rho);
      step = next.value < point.value ? std::max(step / 2, 0.01) : std::min(step * 1.2, 1.0);
      point = std::move(next);
      step_seconds = deadline.elapsed() - began;
      proof_.task().monitor.report(began / (began + deadline.remaining() + 1e-9));
    }
    if (!bounds.empty()) proof_.lower_to(eigensolver().ceiling(mix_));
    if (!proof_.is_closed()) round(point.x);
  }

 private:
  Eigensolver& eigensolver() const { return proof_.task().eigensolver; }

  /// Mostly the incumbent's direction, with the rest spread evenly.
  Point start() const {
    const Matrix x(proof_.incumbent().direction);
    CyclicMatrix first(layout_);
    first.add_product(1, layout_.dealt(x), layout_.dealt(x));
    first.add_to_diagonal(1 / static_cast<double>(a_.samples()));
    const double kth = kth_magnitudes(a_.comm(), top_products(a_, x, proof_.k()), proof_.k())[0];
    return evaluate(floored(eigensolver().all(first)), std::max(square(kth), 1e-6 * proof_.to_beat() / k_) / 2);
  }

  static CyclicSpectrum floored(CyclicSpectrum x) {
    const double trace = sum(x.values);
    for (double& value : x.values) value = std::max(value / trace, kSmallestEigenvalue);
    scale(x.values, 1 / sum(x.values));
    return x;
  }

  CyclicSpectrum advance(const Point& point, double step) const {
    const Vector lambda = select(point.x.values, layout_.own());
    double inner = 0;
    for (Index j = 0; j < std::ssize(lambda); ++j) inner += point.gradient.diagonal(j) * lambda[j];
    inner = a_.comm().allreduce_sum(inner);
    if (!(inner > 0)) return point.x;
    CyclicMatrix change = point.gradient;
    scale(change.own().values(), step / inner);
    change.add_to_diagonal(1 - step);
    const Matrix factor =
        point.x.vectors.times(scaled_columns(std::move(change.own()), [&](Index j) { return std::sqrt(lambda[j]); }));
    CyclicMatrix x(layout_);
    x.add_sum(factor, factor);
    return floored(eigensolver().all(x));
  }

  /// Visits Qᵀaᵢ, in blocks, for every column with ‖aᵢ‖² > ρ and maybe some more. Collective.
  class RotatedColumns {
   public:
    RotatedColumns(const DataMatrix& a, const CyclicMatrix& q) : a_(a), q_(q) {}

    void for_each(double rho, const std::function<void(const Matrix&)>& visit) {
      if (a_.partition().largest_count() * a_.samples() > kKeptValues) {
        return for_each_block_above(a_, rho, [&](const Matrix& block) { visit(q_.transpose_times(block)); });
      }
      if (rho < kept_above_) {
        kept_above_ = 0.8 * rho;
        kept_.clear();
        for_each_block_above(a_, kept_above_, [&](const Matrix& block) { kept_.push_back(q_.transpose_times(block)); });
      }
      for (const Matrix& block : kept_) visit(block);
    }

   private:
    const DataMatrix& a_;
    const CyclicMatrix& q_;
    std::vector<Matrix> kept_;
    double kept_above_ = HUGE_VAL;
  };

  /// The value's slope in ρ is k less this count, which falls as ρ grows.
  double soft_count(RotatedColumns& columns, Values lambda, double rho) const {
    double count = 0;
    columns.for_each(rho, [&](const Matrix& b) {
      for (Index j = 0; j < b.columns(); ++j) count += kernels::secular_root(b.column(j), lambda, rho).slope;
    });
    return a_.comm().allreduce_sum(count);
  }

  double best_rho(RotatedColumns& columns, Values lambda, double rho) const {
    double low = 0;
    double high = 0;
    double low_excess = 0;
    double high_excess = 0;
    double stride = 1.02;
    for (Index trial = 0; trial < 12; ++trial) {
      const double excess = soft_count(columns, lambda, rho) - k_;
      if (std::abs(excess) < 2e-3 * k_) break;
      std::tie(excess > 0 ? low : high, excess > 0 ? low_excess : high_excess) = std::pair(rho, excess);
      if (low > 0 && high > 0) {
        rho = low + std::clamp(low_excess / (low_excess - high_excess), 0.1, 0.9) * (high - low);
      } else {
        rho = std::max(excess > 0 ? rho * stride : rho / stride, 1e-9 * proof_.to_beat() / k_);
        stride = std::min(stride * stride, 4.0);
      }
    }
    return rho;
  }

  Point evaluate(CyclicSpectrum x, double rho_guess) const {
    RotatedColumns columns(a_, x.vectors);
    const double rho = best_rho(columns, x.values, rho_guess);
    CyclicMatrix gradient(layout_);
    double roots = 0;
    columns.for_each(rho, [&](const Matrix& b) {
      Matrix y;
      for (Index j = 0; j < b.columns(); ++j) {
        if (dot(b.column(j), b.column(j)) <= rho) continue;
        const double alpha = kernels::secular_root(b.column(j), x.values, rho).alpha;
        roots += alpha;
        y.append(b.column(j));
        const std::span<double> direction = y.column(y.columns() - 1);
        for (Index i = 0; i < y.rows(); ++i) direction[i] /= alpha / rho + x.values[i];
        make_feasible(direction, b.column(j), rho);
      }
      gradient.add_sum(y, y);
    });
    return {std::move(x), rho, a_.comm().allreduce_sum(roots) + rho * k_, std::move(gradient)};
  }

  /// Moves the mix of the matrices G + ρkI towards this point's, if that lowers its top eigenvalue, which it returns.
  double mix_in(const Point& point) {
    CyclicMatrix dual(layout_);
    dual.add_sum(point.x.vectors.times(point.gradient.own()), point.x.vectors.own());
    dual.add_to_diagonal(point.rho * k_);
    for (const double weight : {1.0, 0.4, 0.1}) {
      CyclicMatrix trial = dual;
      scale(trial.own().values(), weight);
      add_scaled(trial.own().values(), 1 - weight, mix_.own().values());
      const double top = eigensolver().top(trial).value;
      if (top >= mix_top_) continue;
      mix_ = std::move(trial);
      mix_top_ = top;
      break;
    }
    return mix_top_;
  }

  /// Whether what could still be gained is a small part of the gap, or the bound has stopped moving.
  bool has_stalled(const Vector& bounds, double value) const {
    constexpr std::size_t kWindow = 60;
    const double gap = bounds.back() - proof_.to_beat();
    if (gap < 1e-7 * proof_.to_beat() || bounds.back() - value < 0.003 * gap) return true;
    return bounds.size() > kWindow && bounds[bounds.size() - kWindow] - bounds.back() < 0.002 * gap;
  }

  /// §5.5: climbs from draws of N(0, X), and from X's leading direction.
  void round(const CyclicSpectrum& x) {
    constexpr Index kDraws = 15;
    const KeyedRandom random = proof_.task().random().stream(-1);
    Matrix noise(a_.samples(), kDraws);
    for (Index i = 0; i < std::ssize(noise.values()); ++i) noise.values()[i] = random.normal(i);
    Matrix mixed = transpose_multiply(x.vectors.own(), noise);
    for (Index l = 0; l < kDraws; ++l) {
      for (Index j = 0; j < mixed.rows(); ++j) mixed(j, l) *= std::sqrt(x.values[layout_.own()[j]]);
    }
    Matrix directions = multiply(x.vectors.own(), mixed);
    a_.comm().allreduce_sum(directions.values());
    directions.append(x.vectors.whole_columns(Indices{layout_.order() - 1}).values());
    proof_.try_directions(directions);
  }

  Proof& proof_;
  const DataMatrix& a_;
  double k_;
  CyclicLayout layout_;
  CyclicMatrix mix_;
  double mix_top_ = HUGE_VAL;
};

}  // namespace

void relaxation_bound(Proof& proof, const DataMatrix& candidates, const Deadline& deadline) {
  // The start and one step, whose eigenproblems gain little from many ranks.
  if (deadline.affords(6 * dual_flops(candidates), std::min(candidates.comm().size(), 8)))
    Relaxation(proof, candidates).run(deadline);
}

}  // namespace spca
