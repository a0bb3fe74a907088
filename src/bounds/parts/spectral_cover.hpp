#pragma once

#include <optional>

#include "matrix/data_matrix.hpp"
#include "parallel/deadline.hpp"
#include "parallel/eigensolver.hpp"

namespace spca {

/// Σ ⪯ CᵀC + τI, where C has few rows. So no support explains more in Σ than τ and what it explains in C.
struct LowRankCeiling {
  DataMatrix c;
  double tau;
};

/// The leading eigenpairs of a matrix's Σ, and a proven ceiling on what they leave. They are found once, and serve
/// every matrix that comes from this one by projecting scores out. The matrix must outlive this.
class SpectralCover {
 public:
  /// The Gram matrix on the shorter side, and what it takes to restore it if a Cholesky factor fails.
  static constexpr Index kMatrices = 3;
  static constexpr Index kMostPairs = 400;

  explicit SpectralCover(const DataMatrix& a) : a_(a) {}

  Index order() const { return std::min(a_.samples(), a_.variables()); }
  /// Returns false if the eigenpairs are not yet there, and do not fit in the time or the memory.  Collective.
  bool prepare(Eigensolver& eigensolver, const Deadline& deadline);
  /// With at most `rows` rows, for `deflated`, whose dead variables stay dead. Collective.
  LowRankCeiling ceiling_for(const DataMatrix& deflated, Index rows, Eigensolver& eigensolver) const;

 private:
  const DataMatrix& a_;
  std::optional<Matrix> b_;  ///< This rank's rows of B, with Σ ⪯ BBᵀ + τI.
  double tau_ = 0;
};

}  // namespace spca
