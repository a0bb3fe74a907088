#pragma once

#include "matrix/data_matrix.hpp"

// Arithmetic on distributed sparse vectors. Whatever takes a communicator or a DataMatrix is collective.
namespace spca {

/// Returns the norm that z had.
double normalize(const Communicator& comm, SparseVector& z);

/// Makes the entry of largest magnitude positive, and returns whether that took a change of sign.
bool orient(const Communicator& comm, SparseVector& z);

Index cardinality(const Communicator& comm, const SparseVector& z);

/// This rank's part of aᵀb.
double local_dot(const SparseVector& a, const SparseVector& b);

/// a + factor · b.
SparseVector combine(const SparseVector& a, double factor, const SparseVector& b);

SparseVector without_zeros(const SparseVector& z);
SparseVector positive_part(const SparseVector& z);

/// Cuts each list to its k largest entries, and shrinks them by the (k + 1)-th magnitude. An entry that ties with
/// that one stays listed, as 0; if all do, they keep their values.
void soft_keep_top_k(const Communicator& comm, std::vector<SparseVector>& lists, Index k);

/// ‖aᵢ‖² for this rank's variables. It does not communicate.
Vector own_variances(const DataMatrix& a);

/// ‖Az‖².
double explained(const DataMatrix& a, const SparseVector& z);

/// Az / ‖Az‖.
Vector direction_of(const DataMatrix& a, const SparseVector& z);

/// The unit vector along Aᵀx on the variables `own`, less those whose product is rounding error.
SparseVector loading_along(const DataMatrix& a, Values x, IndexSpan own);

}  // namespace spca
