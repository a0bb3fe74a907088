#pragma once

#include <cstddef>
#include <span>
#include <string>

#include "spca/core/types.hpp"

namespace spca {

/// A file in TMPDIR that has no name, so that it goes however the process ends. A failure throws RunError.
class ScratchFile {
 public:
  ScratchFile();
  ~ScratchFile();
  ScratchFile(const ScratchFile&) = delete;
  ScratchFile& operator=(const ScratchFile&) = delete;

  void write(Index offset, std::span<const std::byte> bytes) const;
  void read(Index offset, std::span<std::byte> bytes) const;

 private:
  [[noreturn]] void fail(const char* action, int error) const;

  std::string folder_;
  int descriptor_;
};

}  // namespace spca
