#include "bounds/split_solver.hpp"

#include <algorithm>
#include <cmath>

#include "core/random.hpp"
#include "linalg/subspace.hpp"
#include "methods/common/lanczos.hpp"

namespace spca {
namespace {

constexpr double kOverRelaxation = 1.6;
constexpr Index kLargestExactOrder = 100;
constexpr Index kSpareVectors = 12;
constexpr Index kMostVectors = 96;

}  // namespace

SplitSolver::SplitSolver(Matrix sigma, std::vector<RowLimit> limits, Index k, double attained, double mu)
    : sigma_(std::move(sigma)),
      limits_(std::move(limits)),
      k_(static_cast<double>(k)),
      penalty_(4 * attained),
      mu_(mu),
      u_(sigma_),
      copy_(sigma_.rows(), sigma_.rows()),
      moves_(sigma_.rows()) {
  for (Index i = 0; i < u_.rows(); ++i) {
    u_(i, i) -= attained - k_ * mu;
    top_.push_back(KeyedRandom(0).uniform(i) - 0.5);
  }
}

Matrix SplitSolver::remainder() const {
  Matrix rest = sigma_;
  add_scaled(rest.values(), -1, u_.values());
  symmetrize(rest);
  return rest;
}

/// The nearest Z ⪰ 0 of trace 1 keeps the eigenvalues' excess over a level.
Matrix SplitSolver::next_z() {
  const Index order = sigma_.rows();
  Matrix target = copy_;
  for (std::size_t i = 0; i < target.values().size(); ++i)
    target.values()[i] += (sigma_.values()[i] - u_.values()[i]) / penalty_;
  symmetrize(target);
  // The first target is a multiple of I.
  if (factor_.columns() == 0) add_scaled(target.values(), 0.1 / penalty_, sigma_.values());
  const Index known = leading_.columns();
  const KeyedRandom random = KeyedRandom(1).stream(known);
  Vector column(order);
  for (Index j = 0; j < (known == 0 ? 2 * kSpareVectors : 2); ++j) {
    for (Index i = 0; i < order; ++i) column[i] = random.uniform(j * order + i) - 0.5 + (j == 0 ? 1e3 * top_[i] : 0);
    leading_.append(column);
  }
  const Spectrum pairs = order <= kLargestExactOrder ? symmetric_spectrum(target) : ritz_pairs(target, leading_, 2);
  const Index count = std::ssize(pairs.values);
  Index rank = 0;
  double level = -HUGE_VAL;
  for (double total = 0; rank < count && pairs.values[count - 1 - rank] > level;) {
    total += pairs.values[count - ++rank];
    level = (total - 1) / static_cast<double>(rank);
  }
  const Index kept = std::min({rank + kSpareVectors, kMostVectors, count});
  leading_ = pairs.vectors.select_columns(index_range(kept, count - kept));
  factor_ = scaled_columns(pairs.vectors.select_columns(index_range(rank, count - rank)),
                           [&](Index j) { return std::sqrt(std::max(pairs.values[count - rank + j] - level, 0.0)); });
  return multiply_transposed(factor_, factor_);
}

/// The multipliers of the rows' limits, which sum to k at the best μ.
double SplitSolver::places_taken(double mu) {
  double places = 0;
  for (std::size_t i = 0; i < limits_.size(); ++i) {
    moves_[i] = limits_[i].nearest(mu);
    places += 2 * moves_[i].alpha * (2 * mu - moves_[i].diagonal) / penalty_;
  }
  return places;
}

void SplitSolver::balance_mu() {
  constexpr double kProbe = 1e-3;
  const double places = places_taken(mu_);
  const double fall = places - places_taken(mu_ * (1 + kProbe));
  mu_ *= fall > 0 ? std::clamp(1 + kProbe * (places - k_) / fall, 0.9, 1.1) : places > k_ ? 1.1 : 0.9;
  places_taken(mu_);
}

void SplitSolver::step() {
  const Matrix z = next_z();
  for (std::size_t i = 0; i < z.values().size(); ++i)
    u_.values()[i] += penalty_ * (kOverRelaxation * z.values()[i] + (1 - kOverRelaxation) * copy_.values()[i]);
  for (Index i = 0; i < u_.rows(); ++i) limits_[i].set_row(u_.column(i), i, 0.7 * moves_[i].level);
  balance_mu();
  for (Index i = 0; i < u_.rows(); ++i) {
    for (Index j = 0; j < u_.rows(); ++j) {
      const double moved = i == j ? moves_[i].diagonal : moves_[i].moved(u_(j, i));
      copy_(j, i) = (u_(j, i) - moved) / penalty_;
      u_(j, i) = moved;
    }
  }
}

Vector SplitSolver::row_terms() const {
  Vector terms;
  for (Index i = 0; i < u_.rows(); ++i)
    terms.push_back(row_term(u_(i, i), limits_[i].largest_squares(u_.column(i), i)));
  return terms;
}

double SplitSolver::estimate() {
  const Matrix rest = remainder();
  for (Index i = 0; i < rest.rows(); ++i) top_[i] += 1e-2 * (KeyedRandom(2).uniform(i) - 0.5);
  LanczosResult leading = lanczos(
      {}, [&](Values v) { return transpose_multiply(rest, v); }, top_, 1e-6, 60);
  top_ = std::move(leading.vector);
  return leading.value + k_ * mu_;
}

Vector SplitSolver::weights() const {
  Vector diagonal(factor_.rows());
  for (Index j = 0; j < factor_.columns(); ++j) {
    for (Index i = 0; i < factor_.rows(); ++i) diagonal[i] += square(factor_(i, j));
  }
  return diagonal;
}

}  // namespace spca
