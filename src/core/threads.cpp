#include "core/threads.hpp"

#include <exception>
#include <vector>

namespace spca {

void for_each_slice(int slices, Index count, const std::function<void(int, Index, Index)>& work) {
  if (slices == 1) return work(0, 0, count);
  std::vector<std::exception_ptr> errors(slices);
#ifdef _OPENMP
#pragma omp parallel for num_threads(slices) schedule(static, 1)
#endif
  for (int slice = 0; slice < slices; ++slice) {
    try {
      work(slice, count * slice / slices, count * (slice + 1) / slices);
    } catch (...) {
      errors[slice] = std::current_exception();
    }
  }
  for (const std::exception_ptr& error : errors) {
    if (error) std::rethrow_exception(error);
  }
}

}  // namespace spca
