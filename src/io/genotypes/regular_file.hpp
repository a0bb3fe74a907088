#pragma once

#include <cstdint>
#include <span>
#include <string>

#include "spca/core/types.hpp"

namespace spca {

/// A local file that is open for reading at any place. Anything else, such as a pipe, is refused.
class RegularFile {
 public:
  explicit RegularFile(std::string path);
  ~RegularFile();
  RegularFile(const RegularFile&) = delete;
  RegularFile& operator=(const RegularFile&) = delete;

  int descriptor() const { return descriptor_; }
  Index size() const { return size_; }
  /// Fills `out`, or refuses the file.
  void read(Index offset, std::span<std::uint8_t> out) const;

 private:
  std::string path_;
  int descriptor_;
  Index size_ = 0;
};

}  // namespace spca
