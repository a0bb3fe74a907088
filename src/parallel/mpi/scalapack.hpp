#pragma once

#include <mpi.h>

#include "parallel/transport.hpp"

// Transport's functions of the same names, on the ranks of `comm`.
namespace spca::scalapack {

Spectrum cyclic_spectrum(MPI_Comm comm, const CyclicShape& shape, Matrix own, EigenRange range);
bool cyclic_cholesky(MPI_Comm comm, const CyclicShape& shape, Matrix& own);

}  // namespace spca::scalapack
