#pragma once

#include <deque>

#include "matrix/data_matrix.hpp"

namespace spca {

/// The products of centred columns that this rank has found lately. No deflation changes them, and one round's pool is
/// much like the last one's.
class RecentProducts {
 public:
  /// The lower triangle on these ascending variables, with NaN for what is not known. Empty for a long list.
  Matrix among(IndexSpan variables) const;
  void keep(Indices variables, Matrix products);

 private:
  std::deque<std::pair<Indices, Matrix>> blocks_;
};

/// Σ on these variables, from their packed columns; nothing where deflation has left one too small for that.
/// Collective.
std::optional<Matrix> gram_of_packed(const DataMatrix& a, IndexSpan variables, RecentProducts& recent);

/// GramOperator::for_each_column in the same way. Returns false, and visits nothing, where that would give nothing.
bool for_each_packed_column(const DataMatrix& a, IndexSpan rows, IndexSpan own, const VisitColumn& visit);

}  // namespace spca
