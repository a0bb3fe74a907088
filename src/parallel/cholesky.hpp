#pragma once

#include <optional>

#include "parallel/partition.hpp"

namespace spca {

/// This rank's columns of the upper triangle R with RᵀR = C; nothing if a pivot is under `least_pivot`. C is whole on
/// every rank, and its diagonal is 1, or 0 for a row of zeros, which is taken as a row of I. Collective.
std::optional<Matrix> own_cholesky_columns(const Communicator& comm, const Partition& partition, const Matrix& c,
                                           double least_pivot);

}  // namespace spca
