#include "storage/entry_counts.hpp"

#include <algorithm>

namespace spca {

EntryCounts::EntryCounts(Index variables) : variables_(variables) {
  while ((variables >> shift_) >= (Index{1} << 18)) ++shift_;
  bins_.resize(((variables - 1) >> shift_) + 1);
}

Partition EntryCounts::balanced_partition(const Communicator& comm) {
  // A variable costs about as much as a few entries, even if it has none.
  constexpr Index kEntriesPerVariable = 8;
  comm.allreduce_sum(bins_);
  Index work = 0;
  for (Index& bin : bins_) bin = work += bin + (kEntriesPerVariable << shift_);
  Indices starts{0};
  for (int r = 1; r < comm.size(); ++r) {
    starts.push_back(
        std::min(variables_, (std::ranges::upper_bound(bins_, work / comm.size() * r) - bins_.begin()) << shift_));
  }
  starts.push_back(variables_);
  return {std::move(starts), comm.rank()};
}

}  // namespace spca
