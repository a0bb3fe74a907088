#pragma once

#include <algorithm>

#include "io/tables/layout.hpp"

namespace spca {

/// The records of a table from its first row of data on, without comments.
class RowReader {
 public:
  RowReader(const TextSource& text, const RowShape& shape, Index first_line = 0)
      : reader_(text, shape.separator, shape.frame, first_line),
        width_(shape.width),
        first_column_(shape.first_column) {
    for (Index skipped = 0; !text.is_continuation && skipped < shape.records_before && reader_.next(cells_);) ++skipped;
  }

  bool next() {
    while (reader_.next(cells_)) {
      if (fits(cells_) || !is_comment(cells_[0])) return true;
    }
    return false;
  }

  /// For a pass after the survey, which has counted the rows.
  const Cells& next_known_row() {
    if (!next() || !fits(cells_)) lines().fail("the file changed while it was read");
    return cells_;
  }

  bool fits(const Cells& cells) const {
    const auto is_empty = [](std::string_view cell) { return cell.empty(); };
    return std::ssize(cells) >= width_ && std::all_of(cells.begin() + width_, cells.end(), is_empty) &&
           std::all_of(cells.begin(), cells.begin() + first_column_, is_empty);
  }

  const Cells& cells() const { return cells_; }
  const LineReader& lines() const { return reader_.lines(); }

 private:
  RecordReader reader_;
  Index width_;
  Index first_column_;
  Cells cells_;
};

}  // namespace spca
