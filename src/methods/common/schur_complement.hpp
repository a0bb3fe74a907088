#pragma once

#include "methods/common/score_basis.hpp"

namespace spca {

/// A with the scores of earlier loadings projected out, so that ‖Az‖² is the variance that z adds to them. A score
/// whose direction rounding has blurred is left in, which can only raise ‖Az‖². The matrix must outlive this.
class SchurComplement {
 public:
  explicit SchurComplement(const DataMatrix& undeflated) : rest_(undeflated), basis_(undeflated) {}
  SchurComplement(const DataMatrix& undeflated, const std::vector<SparseVector>& earlier);

  const DataMatrix& matrix() const { return rest_; }
  /// Returns whether z's score was projected out. Collective.
  bool remove(const SparseVector& z);

  /// For a unit z with k non-zeros and ‖Az‖ ≤ `reach`, the most that Σₗ |cₗ|sₗ can be, where c regresses its score
  /// on the earlier ones. Errors in AᵀA act on that mix of columns as they do on z itself.
  double regression_size(Index k, double reach) const;

 private:
  DataMatrix rest_;
  ScoreBasis basis_;
  Vector growths_;
  Vector largest_products_;  ///< max |aᵢᵀq| for each direction q.
};

}  // namespace spca
