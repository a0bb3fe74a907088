// The l1 relaxation of d'Aspremont, El Ghaoui, Jordan and Lanckriet (2007): maximise ⟨Σ, Z⟩ over Z ⪰ 0 with trace 1
// and Σ|Zᵢⱼ| ≤ k. For any symmetric U, λmax(Σ − U) + k·max|Uᵢⱼ| is a bound. ADMM alternates projections on the two
// sets, and its multiplier is U.
#include <algorithm>
#include <cmath>

#include "bounds/bounds.hpp"
#include "matrix/gram_products.hpp"
#include "parallel/top_k.hpp"

namespace spca {
namespace {

/// The τ with Σ [vᵢ − τ]₊ = total, over all ranks' values (Michelot's method).
double water_level(const Communicator& comm, Vector values, double total) {
  double level = 0;
  for (double count = HUGE_VAL;;) {
    Vector sums{sum(values), static_cast<double>(values.size())};
    comm.allreduce_sum(sums);
    if (sums[1] == 0 || sums[1] == count) return level;
    count = sums[1];
    level = (sums[0] - total) / count;
    std::erase_if(values, [&](double value) { return value <= level; });
  }
}

class Admm {
 public:
  Admm(CyclicMatrix sigma, double k, double weight)
      : sigma_(std::move(sigma)),
        k_(k),
        weight_(weight),
        z_(sigma_.layout()),
        sparse_(z_.own()),
        multiplier_(sparse_) {}

  void step(Eigensolver& eigensolver, bool rebalance) {
    const CyclicLayout& layout = sigma_.layout();
    CyclicMatrix target(layout, sparse_);
    add_scaled(target.own().values(), 1 / weight_, dual_matrix().own().values());
    const CyclicSpectrum spectrum = eigensolver.all(target);
    const double level = water_level({}, spectrum.values, 1);
    Matrix factor;
    for (Index j = std::ssize(layout.own()) - 1; j >= 0 && spectrum.values[layout.own()[j]] > level; --j) {
      factor.append(spectrum.vectors.own().column(j));
      scale(factor.column(factor.columns() - 1), std::sqrt(spectrum.values[layout.own()[j]] - level));
    }
    z_ = CyclicMatrix(layout);
    z_.add_sum(factor, factor);

    const Values z = z_.own().values();
    Vector v = to_vector(z);
    add_scaled(v, 1 / weight_, multiplier_.values());
    Vector sizes = v;
    for (double& size : sizes) size = std::abs(size);
    const double cut = std::max(water_level(layout.comm(), std::move(sizes), k_), 0.0);
    double infeasibility = 0;
    double movement = 0;
    for (std::size_t i = 0; i < v.size(); ++i) {
      const double clipped = std::clamp(v[i], -cut, cut);
      movement += square(v[i] - clipped - sparse_.values()[i]);
      sparse_.values()[i] = v[i] - clipped;
      multiplier_.values()[i] = weight_ * clipped;
      infeasibility += square(z[i] - sparse_.values()[i]);
    }
    largest_multiplier_ = weight_ * cut;
    if (!rebalance || cut == 0) return;
    // Keeps the two residuals, each on its own scale, within a factor of each other.
    Vector squares{infeasibility, dot(z, z), movement, dot(multiplier_.values(), multiplier_.values())};
    layout.comm().allreduce_sum(squares);
    const double primal = std::sqrt(squares[0] / squares[1]);
    const double dual = weight_ * std::sqrt(squares[2]) / (std::sqrt(squares[3]) + 1e-300);
    weight_ *= primal > 5 * dual ? 2 : dual > 5 * primal ? 0.5 : 1;
  }

  double bound(Eigensolver& eigensolver) const { return eigensolver.ceiling(dual_matrix()) + k_ * largest_multiplier_; }

  /// The diagonal of Z.
  Vector weights() const {
    Matrix own(z_.own().columns(), 1);
    for (Index j = 0; j < own.rows(); ++j) own(j, 0) = z_.diagonal(j);
    return to_vector(z_.layout().whole(own).values());
  }

 private:
  CyclicMatrix dual_matrix() const {
    CyclicMatrix difference = sigma_;
    add_scaled(difference.own().values(), -1, multiplier_.values());
    return difference;
  }

  CyclicMatrix sigma_;
  double k_;
  double weight_;
  CyclicMatrix z_;
  Matrix sparse_;  ///< This rank's columns, as of the next.
  Matrix multiplier_;
  double largest_multiplier_ = 0;
};

}  // namespace

void dspca_bound(Proof& proof, const DataMatrix& candidates, const Deadline& deadline) {
  constexpr Index kStepsPerBound = 5;
  constexpr std::size_t kWindow = 30;
  const Indices variables = candidates.comm().allgatherv(candidates.own_live());
  const double step_flops = 8 * std::pow(static_cast<double>(variables.size()), 3);
  Eigensolver& eigensolver = proof.task().eigensolver;
  const CyclicLayout layout = eigensolver.layout(std::ssize(variables));
  if (!deadline.affords(2 * step_flops, layout.holders())) return;
  Admm admm(inner_gram(candidates, layout, variables), static_cast<double>(proof.k()), proof.to_beat());
  Vector bounds{HUGE_VAL};
  for (Index step = 1; !proof.is_closed(); ++step) {
    admm.step(eigensolver, step % kStepsPerBound == 0 && step < 500);
    const bool is_last = !deadline.affords(step_flops, layout.holders());
    if (step % kStepsPerBound != 0 && !is_last) continue;
    bounds.push_back(std::min(bounds.back(), admm.bound(eigensolver)));
    proof.lower_to(bounds.back());
    proof.task().monitor.report_iteration(std::ssize(bounds));
    const bool stalled = bounds.size() > kWindow &&
                         bounds[bounds.size() - kWindow] - bounds.back() < 0.005 * (bounds.back() - proof.to_beat());
    if (is_last || stalled) break;
  }
  if (proof.is_closed()) return;
  proof.try_support(select(variables, best_indices({}, admm.weights(), 0, proof.k())));
}

}  // namespace spca
