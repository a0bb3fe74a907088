// The l1 relaxation of d'Aspremont, El Ghaoui, Jordan and Lanckriet (2007): maximise ⟨Σ, Z⟩ over Z ⪰ 0 with trace 1
// and Σ|Zᵢⱼ| ≤ k. For any symmetric U, λmax(Σ − U) + k·max|Uᵢⱼ| is a bound. ADMM alternates projections on the two
// sets, and its multiplier is U.
#include <algorithm>
#include <cmath>

#include "bounds/bounds.hpp"
#include "parallel/top_k.hpp"

namespace spca {
namespace {

/// The τ with Σ [vᵢ − τ]₊ = total (Michelot's method).
double water_level(Vector values, double total) {
  while (true) {
    const double level = (sum(values) - total) / static_cast<double>(values.size());
    if (std::erase_if(values, [&](double value) { return value <= level; }) == 0 || values.empty()) return level;
  }
}

class Admm {
 public:
  Admm(const Communicator& comm, Matrix sigma, double k, double weight)
      : comm_(comm),
        sigma_(std::move(sigma)),
        k_(k),
        weight_(weight),
        sparse_(sigma_.rows(), sigma_.rows()),
        multiplier_(sparse_) {}

  void step(Eigensolver& eigensolver, bool rebalance) {
    Matrix target = sparse_;
    add_scaled(target.values(), 1 / weight_, dual_matrix().values());
    const Spectrum spectrum = eigensolver.all(target);
    const double level = water_level(spectrum.values, 1);
    Matrix factor;
    for (Index j = sigma_.rows() - 1; j >= 0 && spectrum.values[j] > level; --j) {
      factor.append(spectrum.vectors.column(j));
      scale(factor.column(factor.columns() - 1), std::sqrt(spectrum.values[j] - level));
    }
    z_ = comm_.from_root([&] { return multiply_transposed(factor, factor); });

    Vector v = to_vector(z_.values());
    add_scaled(v, 1 / weight_, multiplier_.values());
    Vector sizes = v;
    for (double& size : sizes) size = std::abs(size);
    const double cut = std::max(water_level(std::move(sizes), k_), 0.0);
    double infeasibility = 0;
    double movement = 0;
    for (std::size_t i = 0; i < v.size(); ++i) {
      const double clipped = std::clamp(v[i], -cut, cut);
      movement += square(v[i] - clipped - sparse_.values()[i]);
      sparse_.values()[i] = v[i] - clipped;
      multiplier_.values()[i] = weight_ * clipped;
      infeasibility += square(z_.values()[i] - sparse_.values()[i]);
    }
    largest_multiplier_ = weight_ * cut;
    // Keeps the two residuals, each on its own scale, within a factor of each other.
    const double primal = std::sqrt(infeasibility) / norm(z_.values());
    const double dual = weight_ * std::sqrt(movement) / (norm(multiplier_.values()) + 1e-300);
    if (rebalance && cut > 0) weight_ *= primal > 5 * dual ? 2 : dual > 5 * primal ? 0.5 : 1;
  }

  double bound(Eigensolver& eigensolver) const { return eigensolver.ceiling(dual_matrix()) + k_ * largest_multiplier_; }
  const Matrix& z() const { return z_; }

 private:
  Matrix dual_matrix() const {
    Matrix difference = sigma_;
    add_scaled(difference.values(), -1, multiplier_.values());
    return difference;
  }

  Communicator comm_;
  Matrix sigma_;
  double k_;
  double weight_;
  Matrix z_;
  Matrix sparse_;
  Matrix multiplier_;
  double largest_multiplier_ = 0;
};

}  // namespace

void dspca_bound(Proof& proof, const DataMatrix& candidates, const Deadline& deadline) {
  constexpr Index kStepsPerBound = 5;
  constexpr std::size_t kWindow = 30;
  const Indices variables = candidates.comm().allgatherv(candidates.own_live());
  const double step_flops = 8 * std::pow(static_cast<double>(variables.size()), 3);
  if (!deadline.affords(2 * step_flops, 1)) return;
  Eigensolver& eigensolver = proof.task().eigensolver;
  Admm admm(candidates.comm(), candidates.gram(variables), static_cast<double>(proof.k()), proof.to_beat());
  Vector bounds{HUGE_VAL};
  for (Index step = 1; !proof.is_closed(); ++step) {
    admm.step(eigensolver, step % kStepsPerBound == 0 && step < 500);
    const bool is_last = !deadline.affords(step_flops, 1);
    if (step % kStepsPerBound != 0 && !is_last) continue;
    bounds.push_back(std::min(bounds.back(), admm.bound(eigensolver)));
    proof.lower_to(bounds.back());
    proof.task().monitor.report_iteration(std::ssize(bounds));
    const bool stalled = bounds.size() > kWindow &&
                         bounds[bounds.size() - kWindow] - bounds.back() < 0.005 * (bounds.back() - proof.to_beat());
    if (is_last || stalled) break;
  }
  if (proof.is_closed()) return;
  Vector diagonal;
  for (Index i = 0; i < admm.z().rows(); ++i) diagonal.push_back(admm.z()(i, i));
  proof.try_support(select(variables, best_indices({}, diagonal, 0, proof.k())));
}

}  // namespace spca
