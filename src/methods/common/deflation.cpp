#include "methods/common/deflation.hpp"

#include "methods/common/loadings.hpp"

namespace spca {
namespace {

/// Removes y's part in the span of `basis`, adds the rest to it if that is more than rounding, and returns its norm.
double extend_basis(Matrix& basis, Vector y) {
  const double before = norm(y);
  for (int round = 0; round < 2; ++round) {
    for (Index j = 0; j < basis.columns(); ++j) add_scaled(y, -dot(y, basis.column(j)), basis.column(j));
  }
  const double after = normalize(y);
  if (after <= 1e-12 * before) return 0;
  basis.append(y);
  return after;
}

}  // namespace

void deflate(DataMatrix& a, const SparseVector& z, Deflation deflation) {
  if (deflation == Deflation::schur) {
    a.project_out(a.times(z));
  } else {
    a.subtract(a.times(z), z);
  }
}

Vector adjusted_sums_of_squares(const Matrix& scores) {
  Matrix basis;
  Vector added;
  for (Index j = 0; j < scores.columns(); ++j)
    added.push_back(square(extend_basis(basis, to_vector(scores.column(j)))));
  return added;
}

Matrix pivoted_directions(DataMatrix a, Index count) {
  Matrix basis;
  while (basis.columns() < count && a.live_variables() > 0) {
    const Index found = basis.columns();
    if (extend_basis(basis, to_vector(a.gather(a.largest_columns(1)).values())) == 0) break;
    if (found + 1 < count) a.project_out(to_vector(basis.column(found)));
  }
  return basis;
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
