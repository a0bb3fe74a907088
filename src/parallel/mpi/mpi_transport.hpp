#pragma once

#include <mpi.h>

#include "parallel/communicator.hpp"

namespace spca {

/// Talks on a duplicate of `comm`, which is freed with the last copy. Refuses if MPI is not running. Collective.
Communicator mpi_communicator(MPI_Comm comm);

}  // namespace spca
