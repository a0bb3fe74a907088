#include "bounds/parts/row_memory.hpp"

#include <algorithm>
#include <cmath>

#include "parallel/top_k.hpp"

namespace spca {

// A softened square grows with its knee, and at most in proportion.
double RowCeilings::softened_at(Index i, double other) const {
  return std::isinf(other) || std::isinf(knee) ? squares[i]
                                               : std::min(squares[i], std::max(other / knee, 1.0) * softened[i]);
}

void RowMemory::remember(Index deflations, Index k, const RowCeilings& rows) {
  // Ceilings for a larger k serve more proofs.
  Entry& entry = by_deflations_[deflations];
  if (k >= entry.k) entry = {k, rows};
}

void RowMemory::forget_after(const DataMatrix& a) {
  by_deflations_.erase(by_deflations_.upper_bound(a.local().left().columns()), by_deflations_.end());
}

// A projection takes ppᵀ from Σ, which moves any k entries of row i by at most |pᵢ| times the norm of p's k largest.
// The root of a sum of softened squares changes by no more than that either.
void RowMemory::recall(const DataMatrix& a, Index k, RowCeilings& rows) const {
  const LocalColumns& columns = a.local();
  const auto largest_norm = [&](Values values) { return top_k_norm(a.comm(), values, a.partition().first(), k); };
  const double rounding = 1e3 * a.resolution() * largest_norm(columns.undeflated_norms());
  Vector drifts(columns.count());
  Index reached = columns.left().columns();
  for (auto entry = std::make_reverse_iterator(by_deflations_.upper_bound(reached)); entry != by_deflations_.rend();
       ++entry) {
    const auto& [entry_k, known] = entry->second;
    if (entry_k < k) continue;
    if (entry->first == columns.left().columns() && entry_k == k) {
      rows.is_measured = known.is_measured;
      for (Index i = 0; i < columns.count(); ++i) {
        rows.squares[i] = std::min(rows.squares[i], known.squares[i]);
        rows.magnitudes[i] = std::min(rows.magnitudes[i], known.magnitudes[i]);
        rows.softened[i] = std::min(rows.softened[i], known.softened_at(i, rows.knee));
      }
      continue;
    }
    for (; reached > entry->first; --reached) {
      const Vector& p = columns.right(reached - 1);
      const double length = largest_norm(p) * (1 + 1e-9);
      for (Index i = 0; i < columns.count(); ++i) drifts[i] += std::abs(p[i]) * length;
    }
    for (Index i = 0; i < columns.count(); ++i) {
      const double drift = drifts[i] + rounding * columns.undeflated_norms()[i];
      const double length = std::sqrt(known.squares[i]) + drift;
      rows.softened[i] = std::min(rows.softened[i], square(std::sqrt(known.softened_at(i, rows.knee)) + drift));
      rows.squares[i] = std::min(rows.squares[i], square(length));
      rows.magnitudes[i] = std::min(rows.magnitudes[i], length * std::sqrt(static_cast<double>(k)));
    }
  }
}

}  // namespace spca
