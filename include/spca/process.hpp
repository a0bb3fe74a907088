#pragma once

#include <string>
#include <vector>

// Settings of the whole process, which the library otherwise leaves alone. Nothing here is collective.
namespace spca::process {

/// For a program in which only spca uses HDF5, before MPI_Init: starts HDF5 apart from MPI, and without file locks.
void start_hdf5();

/// For the BLAS libraries that let a program set it.
void set_blas_threads(int threads);
/// What it is now; 0 if the library does not say.
int blas_threads();

/// Those that this processor can run, the widest first.
std::vector<std::string> instruction_sets();
std::string active_instruction_set();
/// Throws InputError for a name that is not among them.
void use_instruction_set(const std::string& name);

}  // namespace spca::process
