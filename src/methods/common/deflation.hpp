#pragma once

#include "matrix/data_matrix.hpp"
#include "methods/common/task.hpp"

namespace spca {

/// With y = Az: projection makes A − yzᵀ, and the Schur complement makes (I − yyᵀ / yᵀy)A.
/// After the second, ‖Az‖² of a later z is exactly the variance that it adds.
void deflate(DataMatrix& a, const SparseVector& z, Deflation deflation);

/// A ← (I + (factor − 1)qqᵀ)A, for a unit q.
void stretch(DataMatrix& a, Values q, double factor);

/// R_jj² for scores = QR: what each column adds to those before it.
Vector adjusted_sums_of_squares(const Matrix& scores);

/// Orthonormal directions of up to `count` columns, each the largest once those before are projected out.
/// There are fewer only if the rank is less.
Matrix pivoted_directions(DataMatrix a, Index count);

/// min(rank of A, limit).
Index rank_up_to(const DataMatrix& a, Index limit);

}  // namespace spca
