#pragma once

#include <cstddef>
#include <cstdlib>
#include <memory>

#include "spca/core/types.hpp"

namespace spca {

/// Zeroed memory aligned to a cache line.
/// Large buffers are mapped on huge pages, and cost nothing until they are written.
class Buffer {
 public:
  Buffer() = default;
  explicit Buffer(Index bytes);

  template <class T>
  T* as() const {
    return static_cast<T*>(memory_.get());
  }

 private:
  struct Release {
    std::size_t mapped_bytes;
    void operator()(void* memory) const;
  };
  std::unique_ptr<void, Release> memory_{nullptr, Release{0}};
};

inline Index round_up(Index value, Index multiple) { return (value + multiple - 1) / multiple * multiple; }

void ask_for_huge_pages(void* memory, Index bytes);

}  // namespace spca
