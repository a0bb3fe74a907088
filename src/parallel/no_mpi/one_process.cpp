#include "parallel/mpi/mpi_transport.hpp"

namespace spca {

Communicator mpi_communicator(MPI_Comm /*comm*/) { return {}; }

}  // namespace spca
