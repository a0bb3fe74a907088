#include "io/kept.hpp"

#include <algorithm>

namespace spca {

Kept::Kept(const std::vector<bool>& marks) : size_(std::ssize(marks)), count_(0), words_(size_ / 64 + 1) {
  for (Index i = 0; i < size_; ++i) words_[i / 64] |= std::uint64_t{marks[i]} << (i % 64);
  for (const std::uint64_t word : words_) {
    before_.push_back(count_);
    count_ += std::popcount(word);
  }
}

Index Kept::item(Index place) const {
  if (is_all() || place == count_) return is_all() ? place : size_;
  const Index word = std::ranges::upper_bound(before_, place) - before_.begin() - 1;
  std::uint64_t bits = words_[word];
  for (Index skipped = before_[word]; skipped < place; ++skipped) bits &= bits - 1;
  return 64 * word + std::countr_zero(bits);
}

Indices Kept::within(Index begin, Index end) const {
  Indices items;
  for (Index i = begin; i < end; ++i) {
    if (has(i)) items.push_back(i - begin);
  }
  return items;
}

}  // namespace spca
