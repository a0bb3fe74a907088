#include "bounds/parts/row_sweep.hpp"

#include <cmath>

namespace spca {

Index RowSweep::most_levels(const DataMatrix& a, Index k) {
  // A list takes up to four times its length, so this is 270 MB at the most.
  constexpr Index kMostEntries = Index{1} << 23;
  return kMostEntries / k / a.partition().largest_count();
}

RowSweep::RowSweep(const DataMatrix& a, Index k, std::span<const Vector> later)
    : a_(a),
      k_(k),
      later_(later),
      levels_(std::ssize(later) + 1),
      unmeasured_(a.own_live()),
      seen_(a.partition().count() * levels_, Largest(k)) {}

std::vector<std::vector<RowSum>> RowSweep::measure(IndexSpan rows, double knee) {
  const Index count = std::ssize(rows);
  Matrix p(count, levels_ - 1);
  for (Index i = 0; i < count; ++i) {
    for (Index d = 0; d < p.columns() && a_.partition().owns(rows[i]); ++d) p(i, d) = later_[d][local(rows[i])];
  }
  a_.comm().allreduce_sum(p.values());
  std::vector<Largest> of_rows(count * levels_, Largest(k_));
  for (const Index row : a_.partition().owned(rows)) {
    for (Index d = 0; d < levels_; ++d)
      std::swap(of_rows[d * count + position_in(rows, row)], seen_[local(row) * levels_ + d]);
  }

  Vector entries;
  a_.gram_operator().for_each_column(a_, rows, unmeasured_, [&](Index variable, Values first_level) {
    entries.assign(first_level.begin(), first_level.end());
    // One of these rows meets the others again as a column of theirs.
    const bool waits = !std::ranges::binary_search(rows, variable);
    for (Index d = 0; d < levels_; ++d) {
      if (d > 0) add_scaled(entries, -later_[d - 1][local(variable)], p.column(d - 1));
      for (Index i = 0; i < count; ++i) of_rows[d * count + i].offer(std::abs(entries[i]));
      Largest& of_column = seen_[local(variable) * levels_ + d];
      for (Index i = 0; waits && i < count; ++i) of_column.offer(std::abs(entries[i]));
    }
  });
  std::erase_if(unmeasured_, [&](Index variable) { return std::ranges::binary_search(rows, variable); });

  Matrix lists(k_, 0);
  for (Largest& list : of_rows) lists.append(list.take());
  a_.comm().allreduce_largest(lists.values(), k_);
  std::vector<std::vector<RowSum>> sums(levels_);
  for (Index l = 0; l < lists.columns(); ++l) sums[l / count].push_back(RowSum::of(lists.column(l), knee));
  return sums;
}

}  // namespace spca
