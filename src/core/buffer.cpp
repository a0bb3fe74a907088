#include "core/buffer.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <cstring>
#include <new>

namespace spca {

void ask_for_huge_pages([[maybe_unused]] void* memory, [[maybe_unused]] Index bytes) {
#ifdef MADV_HUGEPAGE
  constexpr std::size_t kHugePage = std::size_t{2} << 20;
  auto rest = static_cast<std::size_t>(bytes);
  if (rest >= 2 * kHugePage && std::align(kHugePage, kHugePage, memory, rest) != nullptr)
    madvise(memory, rest / kHugePage * kHugePage, MADV_HUGEPAGE);
#endif
}

Buffer::Buffer(Index bytes) {
  constexpr Index kLine = 64;
  constexpr Index kMapFrom = Index{16} << 20;
  const auto size = static_cast<std::size_t>(round_up(std::max(bytes, kLine), kLine));
  if (bytes < kMapFrom) {
    memory_.reset(std::aligned_alloc(kLine, size));
    if (!memory_) throw std::bad_alloc();
    ask_for_huge_pages(memory_.get(), bytes);
    std::memset(memory_.get(), 0, size);
    return;
  }
  void* mapped = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (mapped == MAP_FAILED) throw std::bad_alloc();
  ask_for_huge_pages(mapped, bytes);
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
