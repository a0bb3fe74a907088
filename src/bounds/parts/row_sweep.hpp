#pragma once

#include "bounds/parts/largest.hpp"
#include "matrix/data_matrix.hpp"
#include "methods/common/row_sums.hpp"

namespace spca {

/// Measures rows of Σ so that each entry is computed once, for both of its rows, and for several *levels*. Level 0 is
/// the matrix's own Σ, and level d is the one before it less ppᵀ, where p is later[d − 1].
class RowSweep {
 public:
  /// The most levels whose lists a rank can keep. It may be 0.
  static Index most_levels(const DataMatrix& a, Index k);

  /// `later` has this rank's entries of each p. Both it and the matrix must outlive this.
  RowSweep(const DataMatrix& a, Index k, std::span<const Vector> later);

  /// For each level, the sums of these live rows, which ascend and have not been measured. Collective.
  std::vector<std::vector<RowSum>> measure(IndexSpan rows, double knee);

 private:
  Index local(Index variable) const { return variable - a_.partition().first(); }

  const DataMatrix& a_;
  Index k_;
  std::span<const Vector> later_;
  Index levels_;
  Indices unmeasured_;
  std::vector<Largest> seen_;  ///< For each own variable and level, its entries in the rows that have been measured.
};

}  // namespace spca
