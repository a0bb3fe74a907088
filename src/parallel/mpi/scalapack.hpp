#pragma once

#include <mpi.h>

#include <optional>

#include "linalg/linear_algebra.hpp"
#include "parallel/communicator.hpp"

namespace spca {

/// Eigenpairs of a symmetric matrix that every rank holds, on a process grid sized to its order.
/// Every rank gets the answer, or nothing if ScaLAPACK reports a failure. `handle` is that of `comm`.
std::optional<Spectrum> scalapack_spectrum(const Communicator& comm, MPI_Comm handle, const Matrix& a,
                                           EigenRange range);

}  // namespace spca
