#pragma once

#include <algorithm>
#include <numeric>

#include "parallel/communicator.hpp"
#include "spca/core/sparse_vector.hpp"

namespace spca {

/// Which contiguous block of the variables each rank owns. A block may be empty.
class Partition {
 public:
  Partition() = default;
  /// Rank r owns [starts[r], starts[r + 1]).
  Partition(Indices starts, int rank) : starts_(std::move(starts)), rank_(rank) {}

  static Partition even(const Communicator& comm, Index total) {
    Indices starts(comm.size() + 1);
    for (int r = 0; r <= comm.size(); ++r)
      starts[r] = total / comm.size() * r + std::min<Index>(r, total % comm.size());
    return {std::move(starts), comm.rank()};
  }

  /// Collective.
  static Partition from_counts(const Communicator& comm, Index my_count) {
    Indices starts(comm.size() + 1);
    starts[comm.rank() + 1] = my_count;
    comm.allreduce_sum(starts);
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    return {std::move(starts), comm.rank()};
  }

  bool operator==(const Partition&) const = default;

  Index total() const { return starts_.back(); }
  const Indices& starts() const { return starts_; }
  Index start_of(int rank) const { return starts_[rank]; }
  Index first() const { return starts_[rank_]; }
  Index count() const { return starts_[rank_ + 1] - first(); }
  Index largest_count() const {
    Index most = 0;
    for (std::size_t r = 1; r < starts_.size(); ++r) most = std::max(most, starts_[r] - starts_[r - 1]);
    return most;
  }
  bool owns(Index variable) const { return variable >= first() && variable < first() + count(); }
  int owner(Index variable) const {
    return static_cast<int>(std::ranges::upper_bound(starts_, variable) - starts_.begin()) - 1;
  }

  /// Those of `variables` that this rank owns.
  Indices owned(IndexSpan variables) const {
    Indices mine;
    std::ranges::copy_if(variables, std::back_inserter(mine), [&](Index variable) { return owns(variable); });
    return mine;
  }

  /// The same, by their places among its own.
  Indices local(IndexSpan variables) const {
    Indices mine = owned(variables);
    for (Index& variable : mine) variable -= first();
    return mine;
  }

  Indices own_range() const { return index_range(count(), first()); }

  /// This rank's part of a vector that it holds whole.
  SparseVector part_of(const SparseVector& whole) const {
    SparseVector mine;
    for (Index i = 0; i < whole.size(); ++i) {
      if (owns(whole.indices[i])) mine.push_back(whole.indices[i], whole.values[i]);
    }
    return mine;
  }

  SparseVector unit_vector(Index variable) const { return part_of({{variable}, {1}}); }

 private:
  Indices starts_{0, 0};
  int rank_ = 0;
};

}  // namespace spca
