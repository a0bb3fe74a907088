#include "parallel/top_k.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>

#include "core/thresholds.hpp"
#include "core/ties.hpp"

namespace spca {
namespace {

Vector magnitudes(const SparseVector& list) {
  Vector result(list.size());
  std::ranges::transform(list.values, result.begin(), [](double value) { return std::abs(value); });
  return result;
}

/// Quickselect whose partitions do not branch on the values, since no processor can predict those branches.
double kth_largest(std::span<double> values, Index k) {
  const auto move_to_front = [&](std::span<double> part, auto&& belongs) {
    Index count = 0;
    for (double& value : part) {
      const double moved = std::exchange(value, part[count]);
      part[count] = moved;
      count += static_cast<Index>(belongs(moved));
    }
    return count;
  };
  for (int round = 0; round < 40; ++round) {
    const double middle = values[values.size() / 2];
    const double pivot =
        std::max(std::min(values.front(), middle), std::min(std::max(values.front(), middle), values.back()));
    Index passed = move_to_front(values, [&](double value) { return value > pivot; });
    if (passed >= k) {
      values = values.first(passed);
      continue;
    }
    if (passed == 0) passed = move_to_front(values, [&](double value) { return value == pivot; });
    if (passed >= k) return pivot;
    values = values.subspan(passed);
    k -= passed;
  }
  std::ranges::nth_element(values, values.begin() + k - 1, std::greater<>());
  return values[k - 1];
}

double local_kth_magnitude(const SparseVector& list, Index k) {
  if (list.size() < k) return 0;
  Vector sizes = magnitudes(list);
  return kth_largest(sizes, k);
}

template <class Keep>
void filter(SparseVector& list, Keep&& keep) {
  Index kept = 0;
  for (Index i = 0; i < list.size(); ++i) {
    list.indices[kept] = list.indices[i];
    list.values[kept] = list.values[i];
    kept += keep(std::abs(list.values[i])) ? 1 : 0;
  }
  list.indices.resize(kept);
  list.values.resize(kept);
}

/// Positive doubles are ordered as their bit patterns are, so the k-th is found one bit at a time.
Vector kth_by_counting(const Communicator& comm, const std::vector<Vector>& sorted, Index k) {
  std::vector<std::uint64_t> found(sorted.size());
  Indices counts(sorted.size());
  for (std::uint64_t bit = std::uint64_t{1} << 62U; bit != 0; bit >>= 1U) {
    for (std::size_t l = 0; l < sorted.size(); ++l) {
      const auto reaches = [&](double size) { return std::bit_cast<std::uint64_t>(size) >= (found[l] | bit); };
      counts[l] = std::ranges::partition_point(sorted[l], reaches) - sorted[l].begin();
    }
    comm.allreduce_sum(counts);
    for (std::size_t l = 0; l < sorted.size(); ++l) found[l] |= counts[l] >= k ? bit : 0;
  }
  Vector kth;
  for (const std::uint64_t bits : found) kth.push_back(std::bit_cast<double>(bits));
  return kth;
}

Vector kth_by_merging(const Communicator& comm, const std::vector<Vector>& sorted, Index k) {
  Matrix largest(k, std::ssize(sorted));
  for (Index l = 0; l < largest.columns(); ++l) {
    std::copy_n(sorted[l].begin(), std::min(k, std::ssize(sorted[l])), largest.column(l).begin());
  }
  comm.allreduce_largest(largest.values(), k);
  Vector kth;
  for (Index l = 0; l < largest.columns(); ++l) kth.push_back(largest(k - 1, l));
  return kth;
}

}  // namespace

void Candidates::prune() {
  floor_ = local_kth_magnitude(entries_, k_) * (1 - 2 * kTieTolerance);
  filter(entries_, [&](double size) { return size > floor_; });
  capacity_ = std::max(capacity_, entries_.size() + entries_.size() / 2);
}

SparseVector Candidates::take() { return std::move(entries_); }

std::vector<SparseVector> joined(std::vector<std::vector<SparseVector>> slices) {
  std::vector<SparseVector> lists = std::move(slices[0]);
  for (std::size_t slice = 1; slice < slices.size(); ++slice) {
    for (std::size_t l = 0; l < lists.size(); ++l) {
      std::ranges::copy(slices[slice][l].indices, std::back_inserter(lists[l].indices));
      std::ranges::copy(slices[slice][l].values, std::back_inserter(lists[l].values));
    }
  }
  return lists;
}

Vector kth_magnitudes(const Communicator& comm, const std::vector<SparseVector>& lists, Index k) {
  if (comm.size() == 1) {
    Vector kth;
    for (const SparseVector& list : lists) kth.push_back(local_kth_magnitude(list, k));
    return kth;
  }
  std::vector<Vector> sorted;
  for (const SparseVector& list : lists) {
    sorted.push_back(magnitudes(list));
    std::ranges::sort(sorted.back(), std::greater<>());
  }
  return k <= thresholds().merged_list ? kth_by_merging(comm, sorted, k) : kth_by_counting(comm, sorted, k);
}

void keep_top_k(const Communicator& comm, std::vector<SparseVector>& lists, Index k) {
  const Vector kth = kth_magnitudes(comm, lists, k);
  const auto is_tied = [&](std::size_t l, double size) {
    return size > 0 && !clearly_above(size, kth[l]) && !clearly_above(kth[l], size);
  };
  Indices above(lists.size());
  Indices tied_before(lists.size());
  for (std::size_t l = 0; l < lists.size(); ++l) {
    for (const double value : lists[l].values) {
      above[l] += clearly_above(std::abs(value), kth[l]) ? 1 : 0;
      tied_before[l] += is_tied(l, std::abs(value)) ? 1 : 0;
    }
  }
  comm.allreduce_sum(above);
  comm.exscan_sum(tied_before);
  for (std::size_t l = 0; l < lists.size(); ++l) {
    Index places = k - above[l] - tied_before[l];
    filter(lists[l], [&](double size) { return is_tied(l, size) ? places-- > 0 : size > kth[l]; });
  }
}

SparseVector top_k(const Communicator& comm, const SparseVector& vector, Index k) {
  std::vector<SparseVector> lists{vector};
  keep_top_k(comm, lists, k);
  return std::move(lists[0]);
}

SparseVector top_k(const Communicator& comm, Values local, Index first, Index k) {
  Candidates candidates(k);
  for (Index i = 0; i < std::ssize(local); ++i) candidates.offer(first + i, local[i]);
  return top_k(comm, candidates.take(), k);
}

double top_k_norm(const Communicator& comm, Values local, Index first, Index k) {
  const SparseVector largest = top_k(comm, local, first, k);
  return std::sqrt(comm.allreduce_sum(dot(largest.values, largest.values)));
}

std::vector<SparseVector> replicate(const Communicator& comm, const std::vector<SparseVector>& vectors) {
  if (comm.size() == 1) return vectors;
  std::vector<SparseVector> wholes(vectors.size());
  SparseVector piece;
  for (const Bytes& bytes : comm.transport().allgatherv(pack(vectors))) {
    Unpacker pieces(std::string_view(bytes).substr(sizeof(Index)));
    for (SparseVector& whole : wholes) {
      pieces(piece);
      for (Index i = 0; i < piece.size(); ++i) whole.push_back(piece.indices[i], piece.values[i]);
    }
  }
  return wholes;
}

SparseVector replicate(const Communicator& comm, const SparseVector& vector) {
  return replicate(comm, std::vector{vector})[0];
}

SparseVector ranked_top_k(const Communicator& comm, const SparseVector& vector, Index k) {
  const SparseVector top = replicate(comm, top_k(comm, vector, k));
  const Indices order = descending_order(magnitudes(top));
  return {select(top.indices, order), select(top.values, order)};
}

Indices best_indices(const Communicator& comm, Values local_scores, Index first, Index k) {
  if (k <= 0) return {};
  Candidates candidates(k);
  for (Index i = 0; i < std::ssize(local_scores); ++i) candidates.offer(first + i, std::max(local_scores[i], 0.0));
  return ranked_top_k(comm, candidates.take(), k).indices;
}

}  // namespace spca
