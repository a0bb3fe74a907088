#include "methods/common/row_sums.hpp"

#include <cmath>

namespace spca {

RowSum RowSum::of(Values entries, double knee) {
  RowSum sums{0, dot(entries, entries)};
  for (const double entry : entries) {
    sums.magnitudes += std::abs(entry);
    sums.softened += softened_square(entry, knee);
  }
  return sums;
}

std::vector<RowSum> row_sums(const DataMatrix& a, IndexSpan rows, Index k, double knee) {
  Matrix totals;
  for (const SparseVector& top : a.gram_operator().top_k_of_rows(a, rows, k)) {
    const RowSum own = RowSum::of(top.values, knee);
    totals.append(Vector{own.magnitudes, own.squares, own.softened});
  }
  a.comm().allreduce_sum(totals.values());
  std::vector<RowSum> sums;
  for (Index l = 0; l < totals.columns(); ++l) sums.push_back({totals(0, l), totals(1, l), totals(2, l)});
  return sums;
}

}  // namespace spca
