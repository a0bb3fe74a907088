#pragma once

#include "bounds/parts/row_limit.hpp"
#include "parallel/cyclic_matrix.hpp"

namespace spca {

/// Seeks the U and μ of least λmax(Σ − (U + Uᵀ) / 2) + kμ, where no row of U has a term above μ.
/// ADMM alternates between a matrix Z ⪰ 0 of trace 1, which stands for zzᵀ, and the rows of U, its multiplier.
/// A rank moves the rows whose columns of Σ it holds. All but `mu` and `row_terms` are collective.
class SplitSolver {
 public:
  struct Range {
    double least;
    double most;

    double nearest(double mu) const { return std::max(least, std::min(mu, most)); }
  };

  /// `attained` is the variance of some support, which sets the scale. `limits` are those of this rank's rows.
  SplitSolver(CyclicMatrix sigma, std::vector<RowLimit> limits, Index k, double attained, double mu, Range of_mu);

  /// U, its copy of Z, and the leading eigenvectors: this rank's columns of the first two, and its rows of the last.
  struct Iterate {
    Matrix u;
    Matrix copy;
    Matrix leading;
  };

  /// The solver is spent, until it is given one again.
  Iterate take_iterate() { return {std::move(u_.own()), std::move(copy_), std::move(leading_)}; }
  void go_on_from(Iterate iterate, double mu);

  void step();

  double mu() const { return mu_; }
  /// Σ − (U + Uᵀ) / 2, until the next step.
  const CyclicMatrix& remainder();
  /// Those of this rank's rows of U as it is, whether or not the steps have converged.
  Vector row_terms() const;
  /// About the bound, for judging progress.
  double estimate();
  /// The diagonal of Z.
  Vector weights() const;

 private:
  const CyclicLayout& layout() const { return sigma_.layout(); }
  void next_factor();
  double places_taken(double mu);
  void balance_mu();

  CyclicMatrix sigma_;
  std::vector<RowLimit> limits_;
  double k_;
  double penalty_;
  double mu_;
  Range of_mu_;
  CyclicMatrix u_;  ///< Row i of U is column i here, and the same goes for its copy of Z.
  CyclicMatrix work_;
  Matrix copy_;
  Matrix leading_;  ///< The last step's leading eigenvectors, from which the next starts. Dealt, as is F.
  Matrix factor_;   ///< Z = FFᵀ.
  Vector top_;
  std::vector<RowLimit::Move> moves_;
};

}  // namespace spca
