#include "bounds/parts/split_solver.hpp"

#include <algorithm>
#include <cmath>

#include "core/random.hpp"
#include "methods/common/lanczos.hpp"
#include "parallel/subspace.hpp"

namespace spca {
namespace {

constexpr double kOverRelaxation = 1.6;
constexpr Index kLargestExactOrder = 100;
constexpr Index kSpareVectors = 12;
constexpr Index kMostVectors = 96;

}  // namespace

SplitSolver::SplitSolver(CyclicMatrix sigma, std::vector<RowLimit> limits, Index k, double attained, double mu,
                         Range of_mu)
    : sigma_(std::move(sigma)),
      limits_(std::move(limits)),
      k_(static_cast<double>(k)),
      penalty_(3 * attained),
      mu_(of_mu.nearest(mu)),
      of_mu_(of_mu),
      u_(sigma_),
      work_(sigma_.layout()),
      copy_(sigma_.order(), sigma_.own().columns()),
      moves_(limits_.size()) {
  // The remainder starts clearly under where it will end. The rows that Z never reaches keep their diagonal, and that
  // eigenvalue would repeat too often for the steps to lower it.
  u_.add_to_diagonal(k_ * mu_ - 0.9 * attained);
  for (Index i = 0; i < u_.order(); ++i) top_.push_back(KeyedRandom(0).uniform(i) - 0.5);
}

void SplitSolver::go_on_from(Iterate iterate, double mu) {
  u_.own() = std::move(iterate.u);
  copy_ = std::move(iterate.copy);
  leading_ = std::move(iterate.leading);
  mu_ = of_mu_.nearest(mu);
}

const CyclicMatrix& SplitSolver::remainder() {
  std::ranges::transform(sigma_.own().values(), u_.own().values(), work_.own().data(), std::minus<>());
  work_.symmetrize();
  return work_;
}

/// The nearest Z ⪰ 0 of trace 1 keeps the eigenvalues' excess over a level.
void SplitSolver::next_factor() {
  const Index order = sigma_.order();
  const Indices& own = layout().own();
  // The first target would be a multiple of I.
  const double weight = leading_.columns() == 0 ? 1.1 : 1;
  CyclicMatrix& target = work_;
  for (std::size_t i = 0; i < copy_.values().size(); ++i)
    target.own().values()[i] =
        copy_.values()[i] + (weight * sigma_.own().values()[i] - u_.own().values()[i]) / penalty_;
  target.symmetrize();
  const Index known = leading_.columns();
  const KeyedRandom random = KeyedRandom(1).stream(known);
  Vector column(own.size());
  for (Index j = 0; j < (known == 0 ? 2 * kSpareVectors : 2); ++j) {
    for (std::size_t i = 0; i < own.size(); ++i)
      column[i] = random.uniform(j * order + own[i]) - 0.5 + (j == 0 ? 1e3 * top_[own[i]] : 0);
    leading_.append(column);
  }
  const bool is_exact = order <= kLargestExactOrder && layout().comm().size() == 1;
  const Spectrum pairs =
      is_exact ? symmetric_spectrum(target.own()) : ritz_pairs(target, leading_, 1, 2 * kMostVectors);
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
}

/// The multipliers of the rows' limits, which sum to k at the best μ.
double SplitSolver::places_taken(double mu) {
  double places = 0;
  for (std::size_t i = 0; i < limits_.size(); ++i) {
    moves_[i] = limits_[i].nearest(mu);
    places += 2 * moves_[i].alpha * (2 * mu - moves_[i].diagonal) / penalty_;
  }
  return layout().comm().allreduce_sum(places);
}

void SplitSolver::balance_mu() {
  constexpr double kProbe = 1e-3;
  const double places = places_taken(mu_);
  const double fall = places - places_taken(mu_ * (1 + kProbe));
  mu_ *= fall > 0 ? std::clamp(1 + kProbe * (places - k_) / fall, 0.9, 1.1) : places > k_ ? 1.1 : 0.9;
  mu_ = of_mu_.nearest(mu_);
  places_taken(mu_);
}

void SplitSolver::step() {
  const Indices& own = layout().own();
  Matrix& u = u_.own();
  next_factor();
  u_.add_product(penalty_ * kOverRelaxation, factor_, factor_);
  for (Index i = 0; i < u.columns(); ++i) {
    add_scaled(u.column(i), penalty_ * (1 - kOverRelaxation), copy_.column(i));
    limits_[i].set_row(u.column(i), own[i], 0.7 * moves_[i].level);
  }
  balance_mu();
  for (Index i = 0; i < u.columns(); ++i) {
    for (Index j = 0; j < u.rows(); ++j) {
      const double moved = j == own[i] ? moves_[i].diagonal : moves_[i].moved(u(j, i));
      copy_(j, i) = (u(j, i) - moved) / penalty_;
      u(j, i) = moved;
    }
  }
}

Vector SplitSolver::row_terms() const {
  Vector terms;
  for (Index i = 0; i < u_.own().columns(); ++i)
    terms.push_back(row_term(u_.diagonal(i), limits_[i].largest_squares(u_.own().column(i), layout().own()[i])));
  return terms;
}

double SplitSolver::estimate() {
  const CyclicMatrix& rest = remainder();
  for (Index i = 0; i < rest.order(); ++i) top_[i] += 1e-2 * (KeyedRandom(2).uniform(i) - 0.5);
  LanczosResult leading = lanczos(
      layout().comm(), [&](Values v) { return rest.transpose_times(v); }, top_, 1e-6, 60);
  top_ = std::move(leading.vector);
  return leading.value + k_ * mu_;
}

Vector SplitSolver::weights() const {
  Matrix diagonal(factor_.rows(), 1);
  for (Index j = 0; j < factor_.columns(); ++j) {
    for (Index i = 0; i < factor_.rows(); ++i) diagonal(i, 0) += square(factor_(i, j));
  }
  return to_vector(layout().whole(diagonal).values());
}

}  // namespace spca
