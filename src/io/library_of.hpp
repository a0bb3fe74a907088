#pragma once

#include <dlfcn.h>

namespace spca {

/// A handle for the library that a linked function is in, whatever a wheel has renamed it to.
template <class Function>
void* library_of(Function* function) {
  Dl_info place{};
  return dladdr(reinterpret_cast<void*>(function), &place) == 0 ? nullptr
                                                                : dlopen(place.dli_fname, RTLD_LAZY | RTLD_LOCAL);
}

}  // namespace spca
