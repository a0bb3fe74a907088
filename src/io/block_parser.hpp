#pragma once

#include "io/file_matrix.hpp"
#include "io/kept.hpp"

namespace spca {

/// Parses the kept places of a rank's kept lines, a block at a time.
class BlockParser {
 public:
  BlockParser(const SequentialSource& source, const Kept& lines, const Kept& places)
      : kept_(lines), length_(places.count()), line_(source.first_line) {
    if (source.lines > 0) cursor_ = source.open(places.within(0, places.size()));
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
