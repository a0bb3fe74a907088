#pragma once

#include <algorithm>

#include "core/checks.hpp"
#include "io/file_matrix.hpp"
#include "io/kept.hpp"
#include "parallel/partition.hpp"

namespace spca {

/// Where the lines from `first_line` to `end_line` begin, both included.
inline Indices checked_pointers(const CompressedSource& source, Index first_line, Index end_line) {
  Indices pointers = source.pointers(first_line, end_line - first_line + 1);
  if (!std::ranges::is_sorted(pointers) || pointers[0] < 0 || pointers.back() > source.entries ||
      (first_line == 0 && pointers[0] != 0)) {
    refuse("{} does not rise from 0 to at most the {} stored entries; the file is damaged", source.pointers_place,
           source.entries);
  }
  return pointers;
}

inline void check_index(const CompressedSource& source, Index entry, Index index, Index line_length) {
  if (index < 0 || index >= line_length) {
    refuse("entry {} of {} is {}, outside 0 to {}; the file is damaged", entry, source.indices_place, index,
           line_length - 1);
  }
}

/// Reads the entries of a run of compressed lines, a piece at a time, and checks every pointer and index.
class LineCursor {
 public:
  /// At 16 bytes each, they bound a read and the round of messages that follows it.
  static constexpr Index kEntriesPerRead = Index{1} << 19;

  /// Over this rank's share of the kept lines.
  LineCursor(const CompressedSource& source, const KeptPart& part, const Partition& shares)
      : source_(source),
        line_length_(part.places.size()),
        first_line_(shares.first() == 0 ? 0 : part.lines.item(shares.first())),
        pointers_(checked_pointers(
            source, first_line_,
            shares.count() == 0 ? first_line_ : part.lines.item(shares.first() + shares.count() - 1) + 1)),
        next_(pointers_[0]) {}

  Index entries_of(Index line) const { return pointers_[line - first_line_ + 1] - pointers_[line - first_line_]; }
  bool done() const { return next_ == pointers_.back(); }
  double fraction_done() const {
    return done() ? 1
                  : static_cast<double>(next_ - pointers_[0]) / static_cast<double>(pointers_.back() - pointers_[0]);
  }

  /// Calls visit(line, index, value) for the next piece.
  template <class Visit>
  void read(bool with_values, Visit&& visit) {
    if (done()) return;
    indices_.resize(std::min(kEntriesPerRead, pointers_.back() - next_));
    values_.resize(indices_.size());
    source_.indices(next_, indices_);
    if (with_values) source_.values(next_, values_);
    for (std::size_t i = 0; i < indices_.size(); ++i, ++next_) {
      while (pointers_[line_ + 1] <= next_) ++line_;
      check_index(source_, next_, indices_[i], line_length_);
      visit(first_line_ + line_, indices_[i], values_[i]);
    }
  }

 private:
  const CompressedSource& source_;
  Index line_length_;
  Index first_line_;
  Indices pointers_;
  Index next_;
  Index line_ = 0;
  Indices indices_;
  Vector values_;
};

/// Parses the kept places of a rank's kept lines, a block at a time.
class BlockParser {
 public:
  BlockParser(const SequentialSource& source, const KeptPart& part)
      : kept_(part.lines), length_(part.places.count()), line_(source.first_line) {
    if (source.lines > 0) cursor_ = source.open(part.places.within(0, part.places.size()));
  }

  void parse(Index count, Vector& block) {
    block.resize(count * length_);
    for (Index done = 0; done < count; ++line_) cursor_(kept_.has(line_) ? block.data() + length_ * done++ : nullptr);
  }

 private:
  const Kept& kept_;
  Index length_;
  Index line_;
  SequentialSource::Cursor cursor_;
};

}  // namespace spca
