#pragma once

#include "bounds/row_memory.hpp"
#include "bounds/spectral_cover.hpp"

namespace spca {

/// What the proofs about one matrix, and about those that come from it by projecting scores out, need only once.
struct SharedWork {
  explicit SharedWork(const DataMatrix& undeflated) : cover(undeflated) {}

  SpectralCover cover;
  RowMemory rows;
};

}  // namespace spca
