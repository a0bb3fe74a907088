#pragma once

#include <memory>

#include "core/matrix.hpp"
#include "spca/core/sparse_vector.hpp"

namespace spca {

/// Σ = AᵀA = DCD − LRᵀ, whole and alike on every rank. Copies share C; D is diagonal, and LRᵀ holds the deflations.
/// An entry is off by a share of its two variables' sizes, where a size is the largest norm that the column has had.
/// Vectors here run over all the variables.
class KnownGram {
 public:
  /// Σ = diag(lengths) · correlation · diag(lengths).
  KnownGram(Matrix correlation, Vector lengths);

  /// Σ ← Σ − lrᵀ.
  void subtract(Values l, Values r);
  void rescale(Values factors);
  /// Follows the columns after each change. A norm of 0 makes its row and column exactly zero.
  void set_norms(Vector norms);

  double norm_of(Index variable) const { return norms_[variable]; }
  /// The live variables that deflation has left too small for Σ to resolve, ascending.
  const Indices& unresolved() const { return unresolved_; }
  /// ‖Az‖, or 0 where cancellation would cost Σz its digits.
  double resolved_length(const SparseVector& z) const;
  /// The entries of Σz from `first` on.
  void times(const SparseVector& z, Index first, std::span<double> out) const;
  Matrix principal(IndexSpan variables) const;

 private:
  std::shared_ptr<const Matrix> correlation_;
  Vector lengths_;
  Matrix left_;
  Matrix right_;
  Vector norms_;
  Vector sizes_;
  Indices unresolved_;
};

}  // namespace spca
