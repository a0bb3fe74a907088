#include "methods/common/row_sums.hpp"

#include <cmath>

namespace spca {

std::vector<RowSum> row_sums(const DataMatrix& a, IndexSpan rows, Index k) {
  const std::vector<SparseVector> tops = a.gram_operator().top_k_of_rows(a, rows, k);
  Matrix totals(2, std::ssize(rows));
  for (Index l = 0; l < totals.columns(); ++l) {
    for (const double value : tops[l].values) totals(0, l) += std::abs(value);
    totals(1, l) = dot(tops[l].values, tops[l].values);
  }
  a.comm().allreduce_sum(totals.values());
  std::vector<RowSum> sums;
  for (Index l = 0; l < totals.columns(); ++l) sums.push_back({totals(0, l), totals(1, l)});
  return sums;
}

}  // namespace spca
