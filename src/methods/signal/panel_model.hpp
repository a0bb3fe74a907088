#pragma once

#include "parallel/partition.hpp"

namespace spca {

/// Variable i is gᵢᵀf plus noise of variance 1, where the factors f are independent and have variance 1 too. A panel S
/// leaves them the covariance C = (I + Σ gᵢgᵢᵀ)⁻¹, summed over S. The first `targets` factors are to be predicted, and
/// the panel's value is that number less their part of the trace of C.
struct PanelModel {
  Communicator comm;
  Partition partition;
  Matrix loadings;  ///< gᵢ for each of this rank's variables. It is 0 for one that may not be chosen.
  Index targets = 0;
  Indices required = {};  ///< Ascending.

  /// The gᵢ of any variables, on every rank. Collective.
  Matrix gather(IndexSpan variables) const;
  /// ‖Yᵀgᵢ‖² for this rank's variables. With the targets' columns of C for Y, it is how fast the value grows with the
  /// weight of variable i.
  Vector slopes(const Matrix& y) const;
};

/// I + GGᵀ, for the gᵢ in the columns of G.
Matrix information_of(const Matrix& loadings);

/// The first `count` columns of the inverse of such a matrix.
Matrix inverse_columns(const Matrix& information, Index count);

/// ‖Yᵀgᵢ‖² for each column of G.
Vector slopes_of(const Matrix& loadings, const Matrix& y);

}  // namespace spca
