#pragma once

#include "parallel/partition.hpp"

namespace spca {

/// Counts entries by variable, in a bounded number of bins, to split the variables where the work is even.
class EntryCounts {
 public:
  explicit EntryCounts(Index variables);

  void add(Index variable, Index count = 1) { bins_[variable >> shift_] += count; }
  /// Sums the ranks' counts. Collective.
  Partition balanced_partition(const Communicator& comm);

 private:
  Index variables_;
  int shift_ = 0;
  Indices bins_;
};

}  // namespace spca
