#pragma once

#include "bounds/parts/major_gram.hpp"
#include "bounds/parts/row_memory.hpp"
#include "bounds/parts/spectral_cover.hpp"

namespace spca {

/// What the proofs about one matrix, and about those that come from it by projecting scores out, need only once.
struct SharedWork {
  explicit SharedWork(const DataMatrix& undeflated) : cover(undeflated), majors(undeflated) {}

  SpectralCover cover;
  MajorGram majors;
  RowMemory rows;
};

}  // namespace spca
