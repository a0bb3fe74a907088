#pragma once

#include <bit>
#include <cstdint>

#include "core/matrix.hpp"

namespace spca {

/// Which items of a file's axis are read, and the place of each among those. It takes two bits an item.
class Kept {
 public:
  /// All of them.
  explicit Kept(Index size = 0) : size_(size), count_(size) {}
  explicit Kept(const std::vector<bool>& marks);

  Index size() const { return size_; }
  Index count() const { return count_; }
  bool is_all() const { return count_ == size_; }
  bool has(Index item) const { return is_all() || ((words_[item / 64] >> (item % 64)) & 1U) != 0; }
  /// How many are kept before `item`, which may be size().
  Index place(Index item) const {
    if (is_all()) return item;
    return before_[item / 64] + std::popcount(words_[item / 64] & ((std::uint64_t{1} << (item % 64)) - 1));
  }
  /// The item at a place; size() for count().
  Index item(Index place) const;
  /// The kept items from `begin` up to `end`, counted from `begin`.
  Indices within(Index begin, Index end) const;

  void fields(auto& visit) { visit(size_, count_, words_, before_); }

 private:
  Index size_;
  Index count_;
  std::vector<std::uint64_t> words_;
  Indices before_;
};

/// The kept part of a matrix as its file holds it: in lines, and in places within a line.
struct KeptPart {
  KeptPart(const Kept& samples, const Kept& variables, bool by_samples)
      : lines(by_samples ? samples : variables),
        places(by_samples ? variables : samples),
        lines_are_samples(by_samples) {}

  Index samples() const { return (lines_are_samples ? lines : places).count(); }
  Index variables() const { return (lines_are_samples ? places : lines).count(); }
  bool is_all() const { return lines.is_all() && places.is_all(); }
  bool has(Index line, Index place) const { return lines.has(line) && places.has(place); }
  /// Among those that are kept.
  Index variable_of(Index line, Index place) const {
    return lines_are_samples ? places.place(place) : lines.place(line);
  }

  const Kept& lines;
  const Kept& places;
  bool lines_are_samples;
};

}  // namespace spca
