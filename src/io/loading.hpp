#pragma once

#include <functional>

#include "storage/dataset.hpp"
#include "storage/entry_counts.hpp"
#include "storage/sparse_storage.hpp"

// How any format's values get into the ranks' storage.
namespace spca {

/// A dense matrix on disk, stored row by row, of which any rank can read any box.
struct DenseSource {
  Index rows = 0;
  Index columns = 0;
  bool rows_are_samples = true;
  ElementType type = ElementType::float64;
  Indices chunk = {};  ///< The boxes that it is packed in, if any.
  std::function<void(Index top, Index left, Index height, Index width, void* out)> read = {};
};

/// Each rank reads its own variables, and no others. Collective.
Dataset load_dense(const Communicator& comm, const DenseSource& source);

/// An entry on its way to the rank that owns `variable`, with that rank.
inline std::pair<int, Triplet> route(const Partition& partition, Index sample, Index variable, double value) {
  const int owner = partition.owner(variable);
  return {owner,
          {static_cast<std::int32_t>(sample), static_cast<std::int32_t>(variable - partition.start_of(owner)), value}};
}

}  // namespace spca
