#pragma once

#include <vector>

#include "parallel/communicator.hpp"
#include "spca/core/sparse_vector.hpp"

namespace spca {

/// Collects, from entries offered by ascending index, those that may be among the k of largest magnitude.
class Candidates {
 public:
  explicit Candidates(Index k) : k_(k), capacity_(k + k / 2 + 8) {}

  /// No entry of this magnitude or less can be chosen, or tie with one that is.
  double floor() const { return floor_; }

  void offer(Index index, double value) {
    if (std::abs(value) <= floor_) return;
    entries_.push_back(index, value);
    if (entries_.size() >= capacity_) prune();
  }

  SparseVector take();

 private:
  void prune();

  Index k_;
  Index capacity_;
  double floor_ = 0;
  SparseVector entries_;
};

/// For each lane, the slices' lists one after another.
std::vector<SparseVector> joined(std::vector<std::vector<SparseVector>> slices);

/// The k-th largest magnitude over all ranks in each list, or 0 where there are fewer than k entries.
Vector kth_magnitudes(const Communicator& comm, const std::vector<SparseVector>& lists, Index k);

/// Cuts each distributed list to its k entries of largest magnitude. Ties go to the lowest index; zeros are dropped.
void keep_top_k(const Communicator& comm, std::vector<SparseVector>& lists, Index k);

SparseVector top_k(const Communicator& comm, const SparseVector& vector, Index k);

/// The same for a dense vector, of which this rank holds the entries from `first` on.
SparseVector top_k(const Communicator& comm, Values local, Index first, Index k);

/// The norm of those k entries.
double top_k_norm(const Communicator& comm, Values local, Index first, Index k);

/// The whole of a short distributed vector, on every rank.
SparseVector replicate(const Communicator& comm, const SparseVector& vector);

/// The same for several, in one message.
std::vector<SparseVector> replicate(const Communicator& comm, const std::vector<SparseVector>& vectors);

/// The k entries of largest magnitude, largest first, on every rank.
SparseVector ranked_top_k(const Communicator& comm, const SparseVector& vector, Index k);

/// The indices of the k largest positive scores, largest first, on every rank.
Indices best_indices(const Communicator& comm, Values local_scores, Index first, Index k);

}  // namespace spca
