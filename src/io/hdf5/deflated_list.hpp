#pragma once

#include <deque>
#include <memory>

#include "core/bytes.hpp"
#include "io/hdf5/node.hpp"

namespace spca::h5 {

/// A list of numbers whose chunks are deflated, and perhaps shuffled. It inflates whole chunks itself, which is far
/// quicker than HDF5's filter.
class DeflatedList {
 public:
  /// Null for any other dataset, which must outlive this.
  static std::shared_ptr<DeflatedList> of(const Node& dataset);

  /// Returns false where HDF5 must do it: for another type, and for a chunk that is absent, unfiltered or damaged.
  bool read(Index first, Index count, Id memory_type, char* out);

 private:
  struct Chunk {
    Index number;
    Bytes items;
  };

  const Chunk* chunk(Index number);

  Id dataset_ = -1;
  Index size_ = 0;
  Index item_bytes_ = 0;
  Index chunk_items_ = 0;
  bool is_shuffled_ = false;
  std::deque<Chunk> recent_;  ///< The latest last. A read seldom ends with its chunk.
  Bytes packed_;
};

}  // namespace spca::h5
