#pragma once

#include <cstddef>
#include <span>
#include <string>

#include "spca/core/types.hpp"

namespace spca {

/// A file in TMPDIR that has no name, so that it goes however the process ends. It is made by the first `append`. A
/// failure throws RunError.
class ScratchFile {
 public:
  ScratchFile() = default;
  ~ScratchFile();
  ScratchFile(const ScratchFile&) = delete;
  ScratchFile& operator=(const ScratchFile&) = delete;

  /// Returns where the bytes begin.
  Index append(std::span<const std::byte> bytes);
  void write(Index offset, std::span<const std::byte> bytes) const;
  void read(Index offset, std::span<std::byte> bytes) const;

 private:
  void make();
  [[noreturn]] void fail(const char* action, int error) const;

  std::string folder_;
  int descriptor_ = -1;
  Index size_ = 0;
};

}  // namespace spca
