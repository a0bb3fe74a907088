#pragma once

#include "matrix/data_matrix.hpp"
#include "parallel/cyclic_matrix.hpp"

namespace spca {

/// Whether parts of Σ come from packed columns, which is quick.
inline bool has_packed_gram(const DataMatrix& a) {
  return a.local().storage().packed_bytes() < a.samples() && a.local().row_factors().empty();
}

/// A_SᵀA_T, with S the `rows` and T the `columns`. Collective.
Matrix cross_products(const DataMatrix& a, IndexSpan rows, IndexSpan columns);

/// A_S A_Sᵀ, where S joins all ranks' `own`. Collective.
Matrix outer_gram(const DataMatrix& a, IndexSpan own);

/// AAᵀ. Collective, as are the next.
CyclicMatrix outer_gram(const DataMatrix& a, const CyclicLayout& layout);
/// Σ on these ascending variables, and 0 beyond them if the layout is larger.
CyclicMatrix inner_gram(const DataMatrix& a, const CyclicLayout& layout, IndexSpan variables);
/// The smaller of AAᵀ and AᵀA, which have the same positive eigenvalues.
CyclicMatrix smaller_gram(const DataMatrix& a, const CyclicLayout& layout);
inline Index shorter_side(const DataMatrix& a) { return std::min(a.samples(), a.variables()); }

}  // namespace spca
