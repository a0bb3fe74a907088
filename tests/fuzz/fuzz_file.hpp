#pragma once

#include <sys/mman.h>
#include <unistd.h>

#include <cstdint>
#include <cstdlib>
#include <string>
#include <string_view>

namespace spca::fuzz {

inline std::string_view as_text(const std::uint8_t* bytes, std::size_t size) {
  return {reinterpret_cast<const char*>(bytes), size};
}

/// HDF5's own parser is not ours to test.
inline bool may_be_hdf5(std::string_view text) { return text.find("\x89HDF") != std::string_view::npos; }

/// The path of a file in memory that holds `text` until the next call.
inline std::string file_with(std::string_view text) {
  static const int descriptor = memfd_create("input", 0);
  if (ftruncate(descriptor, 0) != 0 || pwrite(descriptor, text.data(), text.size(), 0) != std::ssize(text))
    std::abort();
  return "/proc/self/fd/" + std::to_string(descriptor);
}

}  // namespace spca::fuzz
