#pragma once

// All of MPI that the public headers need, for a build that has none.
using MPI_Comm = int;
inline constexpr MPI_Comm MPI_COMM_SELF = 1;
