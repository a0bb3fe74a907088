#include "methods/common/deflation.hpp"

#include "core/orthonormal_basis.hpp"

namespace spca {

void deflate(DataMatrix& a, const SparseVector& z, Deflation deflation) {
  if (deflation == Deflation::schur) {
    a.project_out(a.times(z));
  } else {
    a.subtract(a.times(z), z);
  }
}

void stretch(DataMatrix& a, Values q, double factor) {
  SparseVector v = a.transpose_times(q, a.own_live());
  scale(v.values, 1 - factor);
  a.subtract(q, v);
}

Vector adjusted_sums_of_squares(const Matrix& scores) {
  OrthonormalBasis basis;
  Vector added;
  for (Index j = 0; j < scores.columns(); ++j)
    added.push_back(square(basis.extend(to_vector(scores.column(j)), kRoundingShare * norm(scores.column(j)))));
  return added;
}

Matrix pivoted_directions(DataMatrix a, Index count) {
  OrthonormalBasis basis;
  for (Index found = 0; found < count && a.live_variables() > 0; ++found) {
    const Matrix largest = a.gather(a.largest_columns(1));
    if (basis.extend(to_vector(largest.values()), kRoundingShare * norm(largest.values())) == 0) break;
    if (found + 1 < count) a.project_out(to_vector(basis.vectors().column(found)));
  }
  return basis.vectors();
}

Index rank_up_to(const DataMatrix& a, Index limit) {
  // A few columns usually settle it without a pass over the matrix.
  const Matrix few = a.gather(a.largest_columns(limit + 4));
  const Vector added = adjusted_sums_of_squares(few);
  Index independent = 0;
  for (Index j = 0; j < few.columns(); ++j) independent += added[j] > 1e-12 * dot(few.column(j), few.column(j)) ? 1 : 0;
  return independent >= limit ? limit : pivoted_directions(a, limit).columns();
}

}  // namespace spca
