#pragma once

#include <dlfcn.h>
#include <unistd.h>

#include <cerrno>
#include <span>

namespace spca {

/// A handle for the library that a linked function is in, whatever a wheel has renamed it to.
template <class Function>
void* library_of(Function* function) {
  Dl_info place{};
  return dladdr(reinterpret_cast<void*>(function), &place) == 0 ? nullptr
                                                                : dlopen(place.dli_fname, RTLD_LAZY | RTLD_LOCAL);
}

/// Repeats `call`, which is pread or pwrite, until all bytes have passed. Returns 0, or errno, or `at_end` if a call
/// passes none.
template <class Call, class Byte>
int transfer_all(Call call, int descriptor, std::span<Byte> bytes, off_t offset, int at_end) {
  while (!bytes.empty()) {
    const ssize_t done = call(descriptor, bytes.data(), bytes.size(), offset);
    if (done < 0 && errno == EINTR) continue;
    if (done <= 0) return done < 0 ? errno : at_end;
    bytes = bytes.subspan(done);
    offset += done;
  }
  return 0;
}

}  // namespace spca
