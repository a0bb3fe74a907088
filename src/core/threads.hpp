#pragma once

#include <functional>

#include "spca/core/types.hpp"

namespace spca {

/// Splits [0, count) into `slices` runs, and works on each in a thread of its own. The split is fixed, so that sums
/// come out the same every time.
void for_each_slice(int slices, Index count, const std::function<void(int slice, Index begin, Index end)>& work);

/// Sets the thread count of the BLAS libraries that let a program do so.
void set_blas_threads(int threads);
/// 0 if the library does not say.
int blas_threads();

/// BLAS uses only the calling thread while this lives.
class OneBlasThread {
 public:
  explicit OneBlasThread(bool applies = true) : before_(applies ? blas_threads() : 1) {
    if (before_ > 1) set_blas_threads(1);
  }
  ~OneBlasThread() {
    if (before_ > 1) set_blas_threads(before_);
  }
  OneBlasThread(const OneBlasThread&) = delete;
  OneBlasThread& operator=(const OneBlasThread&) = delete;

 private:
  int before_;
};

}  // namespace spca
