#pragma once

#include <algorithm>

#include "core/checks.hpp"
#include "io/file_matrix.hpp"

namespace spca {

/// Reads the entries of a run of compressed lines, a piece at a time, and checks every pointer and index.
class LineCursor {
 public:
  static constexpr Index kEntriesPerRead = Index{1} << 19;

  LineCursor(const CompressedSource& source, Index line_length, Index first_line, Index end_line)
      : source_(source),
        line_length_(line_length),
        first_line_(first_line),
        pointers_(source.pointers(first_line, end_line - first_line + 1)),
        next_(pointers_[0]) {
    if (!std::ranges::is_sorted(pointers_) || next_ < 0 || pointers_.back() > source.entries ||
        (first_line == 0 && next_ != 0)) {
      refuse("{} does not rise from 0 to at most the {} stored entries; the file is damaged", source.pointers_place,
             source.entries);
    }
  }

  Index entries_of(Index line) const { return pointers_[line - first_line_ + 1] - pointers_[line - first_line_]; }
  bool done() const { return next_ == pointers_.back(); }

  /// Calls visit(line, index, value) for the next piece.
  template <class Visit>
  void read(bool with_values, Visit&& visit) {
    if (done()) return;
    Indices indices(std::min(kEntriesPerRead, pointers_.back() - next_));
    Vector values(indices.size());
    source_.indices(next_, indices);
    if (with_values) source_.values(next_, values);
    for (std::size_t i = 0; i < indices.size(); ++i, ++next_) {
      while (pointers_[line_ + 1] <= next_) ++line_;
      if (indices[i] < 0 || indices[i] >= line_length_) {
        refuse("entry {} of {} is {}, outside 0 to {}; the file is damaged", next_, source_.indices_place, indices[i],
               line_length_ - 1);
      }
      visit(first_line_ + line_, indices[i], values[i]);
    }
  }

 private:
  const CompressedSource& source_;
  Index line_length_;
  Index first_line_;
  Indices pointers_;
  Index next_;
  Index line_ = 0;
};

}  // namespace spca
