#pragma once

#include "matrix/data_matrix.hpp"

namespace spca {

/// Whether parts of Σ come from packed columns, which is quick.
inline bool has_packed_gram(const DataMatrix& a) {
  return a.local().storage().packed_bytes() < a.samples() && a.local().row_factors().empty();
}

/// A_SᵀA_T, with S the `rows` and T the `columns`. Collective.
Matrix cross_products(const DataMatrix& a, IndexSpan rows, IndexSpan columns);

/// A_S A_Sᵀ, where S joins all ranks' `own`. Collective.
Matrix outer_gram(const DataMatrix& a, IndexSpan own);

}  // namespace spca
