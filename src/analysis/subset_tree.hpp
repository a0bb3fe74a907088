#pragma once

#include "linalg/linear_algebra.hpp"
#include "parallel/deadline.hpp"

// Searches that start from the regression on all predictors and take them out.
namespace spca {

/// A least-squares fit, from which a predictor can be dropped in O(n²).
class FullRegression {
 public:
  FullRegression() = default;
  /// From the spectrum of G = XᵀX, b = Xᵀy and yᵀy.
  FullRegression(const Spectrum& gram, Values b, double total);

  const Indices& kept() const { return kept_; }
  double rss() const { return rss_; }
  /// What dropping each kept predictor would add to the residual: wⱼ² / (G⁻¹)ⱼⱼ.
  Vector costs() const;
  void drop(Index place);

  void fields(auto& visit) { visit(kept_, inverse_, weights_, rss_); }

 private:
  Indices kept_;
  Matrix inverse_;
  Vector weights_;
  double rss_ = 0;
};

/// Drops the cheapest predictor until k are left.
Indices backward_elimination(FullRegression fit, Index k);

struct SubsetTreeResult {
  Indices better;      ///< Empty unless it leaves less than the residual to beat.
  double lower_bound;  ///< Before any allowance for rounding.

  void fields(auto& visit) { visit(better, lower_bound); }
};

/// Branch and bound (Furnival and Wilson 1974): dropping predictors never lowers the residual. Collective.
SubsetTreeResult search_subsets(const FullRegression& fit, Index k, double rss_to_beat, const Deadline& deadline);

}  // namespace spca
