#include "matrix/screened_products.hpp"

#include <algorithm>
#include <cmath>

#include "core/ties.hpp"
#include "kernels/combination.hpp"
#include "parallel/top_k.hpp"

namespace spca {
namespace {

/// A product that ties with its level does not pass.
Vector floors_of(const Threshold& threshold) {
  Vector floors = threshold.levels;
  scale(floors, 1 + kTieTolerance);
  return floors;
}

using Lists = std::vector<SparseVector>;

double shrink(const Threshold& threshold, const Entry& entry) {
  if (threshold.kind == Threshold::Kind::hard) return entry.value;
  return entry.value - std::copysign(threshold.levels[entry.lane], entry.value);
}

}  // namespace

std::vector<SparseVector> thresholded(const DataMatrix& a, const Matrix& x, const Threshold& threshold) {
  std::vector<Lists> kept(a.scanner().slices(a.local(), a.local().count()), Lists(x.columns()));
  a.scanner().scan(
      a.local(), x, floors_of(threshold), [&](int slice, std::span<Entry> found, std::span<double> /*floors*/) {
        for (const Entry& entry : found)
          kept[slice][entry.lane].push_back(a.partition().first() + entry.column, shrink(threshold, entry));
      });
  return joined(std::move(kept));
}

Sweep sweep(const DataMatrix& a, const Matrix& x, const Threshold& threshold) {
  const Index lanes = x.columns();
  Vector message((a.samples() + 2) * lanes);
  const std::span<double> objectives = std::span(message).subspan(a.samples() * lanes, lanes);
  const std::span<double> counts = std::span(message).last(lanes);
  std::vector<LocalColumns::Sums> sums = a.make_sums(a.local().count(), lanes);
  const Panel tallies(2 * lanes, std::ssize(sums));
  a.scanner().scan(a.local(), x, floors_of(threshold),
                   [&](int slice, std::span<Entry> found, std::span<double> /*floors*/) {
                     for (auto entry = found.begin(); entry != found.end();) {
                       const auto first = entry;
                       double squares = 0;
                       for (; entry != found.end() && entry->lane == first->lane; ++entry)
                         squares += square(entry->value = shrink(threshold, *entry));
                       tallies[slice][first->lane] += squares;
                       tallies[slice][lanes + first->lane] += static_cast<double>(entry - first);
                     }
                     sums[slice].add(found);
                   });
  for (Index slice = 0; slice < tallies.count(); ++slice) {
    sums[slice].add_to(message);
    add_scaled(std::span(message).last(2 * lanes), 1, tallies[slice]);
  }
  a.comm().allreduce_sum(message);
  if (threshold.kind == Threshold::Kind::hard) {
    for (Index l = 0; l < lanes; ++l) objectives[l] -= counts[l] * square(threshold.levels[l]);
  }
  return {Matrix(a.samples(), lanes, message), to_vector(objectives), to_vector(counts)};
}

std::vector<SparseVector> top_products(const DataMatrix& a, const Matrix& x, Index k, Signs signs,
                                       const Vector& least) {
  std::vector<std::vector<Candidates>> by_slice(a.scanner().slices(a.local(), a.local().count()),
                                                std::vector(x.columns(), Candidates(k)));
  // Genotypes' codes are rough, and every rank has them if any does. A rank's own floors are low if k is much of its
  // columns.
  const bool gains = !a.local().storage().reads_across_lanes() ||
                     (a.comm().size() >= 4 && x.columns() >= 16 && 32 * k * a.comm().size() > a.variables());
  const bool has_lead = signs == Signs::any && a.execution().screening && gains;
  Vector norms;
  for (Index l = 0; l < x.columns(); ++l) norms.push_back(std::sqrt(kernels::quick_dot(x.column(l), x.column(l))));
  a.scanner().scan(
      a.local(), x, least.empty() ? Vector(x.columns()) : least,
      [&](int slice, std::span<Entry> found, std::span<double> floors) {
        std::vector<Candidates>& candidates = by_slice[slice];
        for (const Entry& entry : found) {
          if (signs == Signs::nonnegative && entry.value < 0) continue;
          if (a.local().is_rounding_error(entry.column, entry.value / norms[entry.lane])) continue;
          candidates[entry.lane].offer(a.partition().first() + entry.column, entry.value);
          floors[entry.lane] = std::max(floors[entry.lane], candidates[entry.lane].floor());
        }
      },
      has_lead ? std::optional<Scanner::Lead>({k, a.comm()}) : std::nullopt);
  std::vector<Lists> taken(by_slice.size());
  for (std::size_t slice = 0; slice < taken.size(); ++slice) {
    for (Candidates& lane : by_slice[slice]) taken[slice].push_back(lane.take());
  }
  Lists lists = joined(std::move(taken));
  keep_top_k(a.comm(), lists, k);
  return lists;
}

}  // namespace spca
