#pragma once

#include "core/matrix.hpp"
#include "kernels/combination.hpp"
#include "kernels/panel.hpp"

namespace spca {

/// Sums BᵀB over blocks of rows B, and is quick where most of a column has one value, as in centred sparse data.
class SparseGramSum {
 public:
  /// With more rows in a block, a strip of its columns would not stay in the cache.
  static constexpr Index kRows = 1024;

  /// `first` is a block by which to judge the columns. It is not added.
  explicit SparseGramSum(const Matrix& first);

  /// Whether that block has so few other values that this is quicker than BLAS.
  bool pays() const { return pays_; }
  void add(const Matrix& block);
  Matrix total() const;

 private:
  static constexpr Index kStrip = 64;

  Vector common_;  ///< Each column's usual value.
  Indices order_;  ///< The columns with most other values come first.
  bool pays_ = false;
  Matrix sums_;  ///< The upper triangle, in that order.
  Panel strip_;  ///< Some columns of the block, row by row, and then their sums.
  std::vector<kernels::Term> terms_;
};

}  // namespace spca
