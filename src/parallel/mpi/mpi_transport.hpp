#pragma once

#include <mpi.h>

#include "parallel/communicator.hpp"

namespace spca {

/// Talks on a duplicate of `comm`, which is freed with the last copy. If MPI is not running, it takes only
/// MPI_COMM_SELF. Collective.
Communicator mpi_communicator(MPI_Comm comm);

}  // namespace spca
