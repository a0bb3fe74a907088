#pragma once

#include "bounds/row_limit.hpp"
#include "linalg/linear_algebra.hpp"

namespace spca {

/// Seeks the U and μ of least λmax(Σ − (U + Uᵀ) / 2) + kμ, where no row of U has a term above μ. It runs on one rank.
/// ADMM alternates between a matrix Z ⪰ 0 of trace 1, which stands for zzᵀ, and the rows of U, its multiplier.
class SplitSolver {
 public:
  /// `attained` is the variance of some support, which sets the scale.
  SplitSolver(Matrix sigma, std::vector<RowLimit> limits, Index k, double attained, double mu);

  void step();

  double mu() const { return mu_; }
  /// Σ − (U + Uᵀ) / 2.
  Matrix remainder() const;
  /// Those of U as it is, whether or not the steps have converged.
  Vector row_terms() const;
  /// About the bound, for judging progress.
  double estimate();
  /// The diagonal of Z.
  Vector weights() const;

 private:
  Matrix next_z();
  double places_taken(double mu);
  void balance_mu();

  Matrix sigma_;
  std::vector<RowLimit> limits_;
  double k_;
  double penalty_;
  double mu_;
  Matrix u_;  ///< Row i of U is column i here, and the same goes for its copy of Z.
  Matrix copy_;
  Matrix leading_;  ///< The last step's leading eigenvectors, from which the next starts.
  Matrix factor_;   ///< Z = FFᵀ.
  Vector top_;
  std::vector<RowLimit::Move> moves_;
};

}  // namespace spca
