#pragma once

#include "matrix/data_matrix.hpp"

namespace spca {

/// A_SᵀA_T, with S the `rows` and T the `columns`. Collective.
Matrix cross_products(const DataMatrix& a, IndexSpan rows, IndexSpan columns);

/// A_S A_Sᵀ, where S joins all ranks' `own`. Collective.
Matrix outer_gram(const DataMatrix& a, IndexSpan own);

}  // namespace spca
