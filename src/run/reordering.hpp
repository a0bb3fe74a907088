#pragma once

#include "methods/common/task.hpp"

// A later component that would add more in an earlier one's place shows that the search missed there.
namespace spca {

/// Whether each component of the run is meant to add the most variance that its size allows.
bool may_reorder(const Run& run);

/// Replaces the components from `first` on, each by a climb from the best of them in its place.
void seek_again(const DataMatrix& undeflated, const Run& run, std::vector<Solution>& solutions, Index first);

/// Does that until no later component beats an earlier one. Returns the first place that changed, or their number.
Index put_in_order(const DataMatrix& undeflated, const Run& run, std::vector<Solution>& solutions);

}  // namespace spca
