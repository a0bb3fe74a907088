#include "core/threads.hpp"

#include <dlfcn.h>
#include <exception>
#include <vector>

namespace spca {
namespace {

template <class Function>
std::vector<Function*> loaded_among(std::initializer_list<const char*> names) {
  std::vector<Function*> found;
  for (const char* name : names) {
    if (void* function = dlsym(RTLD_DEFAULT, name)) found.push_back(reinterpret_cast<Function*>(function));
  }
  return found;
}

}  // namespace

int blas_threads() {
  static const auto getters =
      loaded_among<int()>({"flexiblas_get_num_threads", "openblas_get_num_threads", "MKL_Get_Max_Threads"});
  return getters.empty() ? 0 : getters[0]();
}

void set_blas_threads(int threads) {
  static const auto setters =
      loaded_among<void(int)>({"openblas_set_num_threads", "MKL_Set_Num_Threads", "flexiblas_set_num_threads"});
  for (const auto setter : setters) setter(threads);
}

void for_each_slice(int slices, Index count, const std::function<void(int, Index, Index)>& work) {
  if (slices == 1) return work(0, 0, count);
  const OneBlasThread alone;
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
