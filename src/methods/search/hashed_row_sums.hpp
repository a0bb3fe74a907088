#pragma once

#include "core/random.hpp"
#include "matrix/data_matrix.hpp"

namespace spca {

/// For each of the `columns`, whose values are their norms, a rough estimate of the sum of the k largest |Σᵢⱼ| among
/// them. It costs two passes, and errs upwards where columns have close neighbours. Collective.
Vector hashed_row_sums(const DataMatrix& a, const SparseVector& columns, Index k, const KeyedRandom& random);

}  // namespace spca
