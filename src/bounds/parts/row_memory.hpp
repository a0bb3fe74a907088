#pragma once

#include <map>

#include "matrix/data_matrix.hpp"

namespace spca {

/// For each of this rank's rows of Σ, ceilings on the sums of its k largest |Σᵢⱼ| and Σᵢⱼ².
struct RowCeilings {
  Vector magnitudes = {};
  Vector squares = {};
  Vector is_measured = {};  ///< 1 where measuring the row would not lower them.
  Vector softened = {};     ///< On the sum of those squares, softened at `knee`.
  double knee = HUGE_VAL;

  /// A ceiling on row i's softened squares at another knee, which may be infinite.
  double softened_at(Index i, double other) const;
};

/// Carries ceilings from a matrix to itself, and to those that come from it by projecting more scores out.
class RowMemory {
 public:
  /// For the matrix that has so many deflations.
  void remember(Index deflations, Index k, const RowCeilings& rows);
  /// Lowers `rows` by what is remembered. Collective.
  void recall(const DataMatrix& a, Index k, RowCeilings& rows) const;
  /// The scores that were projected out after those of `a` no longer hold.
  void forget_after(const DataMatrix& a);

 private:
  struct Entry {
    Index k = 0;
    RowCeilings rows;
  };

  std::map<Index, Entry> by_deflations_;
};

}  // namespace spca
