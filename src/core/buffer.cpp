#include "core/buffer.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <cstring>
#include <new>

namespace spca {

Buffer::Buffer(Index bytes) {
  constexpr Index kLine = 64;
  constexpr Index kMapFrom = Index{16} << 20;
  const auto size = static_cast<std::size_t>(round_up(std::max(bytes, kLine), kLine));
  if (bytes < kMapFrom) {
    memory_.reset(std::aligned_alloc(kLine, size));
    if (!memory_) throw std::bad_alloc();
    std::memset(memory_.get(), 0, size);
    return;
  }
  void* mapped = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (mapped == MAP_FAILED) throw std::bad_alloc();
#ifdef MADV_HUGEPAGE
  madvise(mapped, size, MADV_HUGEPAGE);
#endif
  memory_ = {mapped, Release{size}};
}

void Buffer::Release::operator()(void* memory) const {
  if (mapped_bytes > 0) {
    munmap(memory, mapped_bytes);
  } else {
    std::free(memory);
  }
}

}  // namespace spca
