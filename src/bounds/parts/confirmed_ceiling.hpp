#pragma once

#include "parallel/cyclic_matrix.hpp"

namespace spca {

/// A number that no eigenvalue exceeds. It is far cheaper than the eigensolver's, and about `margin` of itself higher.
/// `size` is that of the terms that the matrix was summed from. Collective.
double confirmed_ceiling(CyclicMatrix symmetric, double size, double margin = 1e-3);

}  // namespace spca
