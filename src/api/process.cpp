#include "spca/process.hpp"

#include "core/threads.hpp"
#include "io/hdf5/node.hpp"
#include "kernels/instruction_set.hpp"

namespace spca::process {

void start_hdf5() { h5::start_before_mpi(); }
void set_blas_threads(int threads) { spca::set_blas_threads(threads); }
int blas_threads() { return spca::blas_threads(); }
std::vector<std::string> instruction_sets() { return kernels::instruction_sets(); }
std::string active_instruction_set() { return kernels::active_instruction_set(); }
void use_instruction_set(const std::string& name) { kernels::use_instruction_set(name); }

}  // namespace spca::process
