#include "matrix/scanner.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/profile.hpp"
#include "core/threads.hpp"
#include "core/thresholds.hpp"
#include "kernels/tiles.hpp"
#include "parallel/top_k.hpp"

namespace spca {
namespace {

/// Making the copy costs about one pass; a run that has wasted nearly that much is likely to go on.
constexpr double kWasteBeforeCopy = 0.9;
/// A pass in which a larger share of the products passes would not have gained from the copy.
constexpr double kMostSurvivors = 0.45;
/// Ceilings are raised by this much of a column's first norm, which covers the rounding in any product.
constexpr double kSlack = 1e-9;

}  // namespace

/// One thread's part of a scan.
class Scanner::Pass {
 public:
  struct Plan {
    const LocalColumns& columns;
    const Probe& probe;
    bool screens;
    CoarseCopy* copy;  ///< May be null.
    const CoarseProbe* rounded;
    bool fills_copy;
    Values drifts;  ///< Empty in a batch, whose lanes come and go.
    Matrix& ceilings;
  };

  Pass(const Plan& plan, Vector floors)
      : plan_(plan),
        width_(plan.probe.width),
        step_(plan.columns.tile_columns(plan.probe)),
        long_step_(plan.copy != nullptr && !plan.fills_copy && !plan.probe.is_batch()
                       ? std::max(step_, std::min<Index>(16 * step_, 1024))
                       : step_),
        floors_(std::move(floors)),
        listed_(2 * long_step_),
        tile_(2 * long_step_ * width_),
        entries_(new Entry[tile_.size()]) {
    floors_.resize(width_, HUGE_VAL);
  }

  void run(Index begin, Index end, int slice, const Sink& sink) {
    for (Index next = begin; next < end;) {
      // Where few columns are read in full, a longer list fits in the cache, and lets more be fetched ahead.
      const Index step = next > begin && survivors_ < 0.2 ? long_step_ : step_;
      Index count = 0;
      do {
        const Index last = std::min(next + step, end);
        if (plan_.fills_copy) plan_.copy->fill(plan_.columns, next, last);
        count = list_unscreened(std::exchange(next, last), last, count);
      } while (2 * count < step && next < end && !plan_.fills_copy);
      if (count == 0) continue;
      const IndexSpan listed = IndexSpan(listed_).first(count);
      const bool coarse = plan_.copy != nullptr && survivors_ < plan_.copy->codes().most_survivors(plan_.probe);
      const Index kept = coarse ? find_by_copy(listed) : find_exactly(listed);
      found += kept;
      if (kept > 0) sink(slice, {entries_.get(), static_cast<std::size_t>(kept)}, floors_);
    }
  }

  // For where floors that rise from 0 would let many columns through. The ceilings of a long stretch come first, and
  // the products under the highest of them set the floors.

  /// Returns, for each lane, the stretch's highest ceilings: at least `count` of them.
  std::vector<SparseVector> lead(Index begin, Index end, Index count) {
    constexpr Index kMostCeilings = Index{1} << 22;
    if (std::exchange(plan_.fills_copy, false)) plan_.copy->fill(plan_.columns, begin, end);
    for (next_ = begin; next_ < end && std::ssize(stretch_) * width_ < kMostCeilings;
         next_ = std::min(next_ + step_, end)) {
      const Index listed = list_unscreened(next_, std::min(next_ + step_, end), 0);
      stretch_.insert(stretch_.end(), listed_.begin(), listed_.begin() + listed);
    }
    stretch_ceilings_.resize(stretch_.size() * width_);
    for (Index first = 0; first < std::ssize(stretch_); first += step_)
      plan_.copy->ceilings(plan_.columns, plan_.probe, *plan_.rounded, tile_at(first), scratch_,
                           &stretch_ceilings_[first * width_]);
    std::vector<Candidates> highest(plan_.probe.lanes, Candidates(count));
    for (Index j = 0; j < std::ssize(stretch_); ++j) {
      for (Index l = 0; l < plan_.probe.lanes; ++l) highest[l].offer(stretch_[j], stretch_ceilings_[j * width_ + l]);
    }
    std::vector<SparseVector> lists;
    for (Candidates& lane : highest) lists.push_back(lane.take());
    return lists;
  }

  /// Keeps those whose ceilings reach the levels, with floors under their products in place of the ceilings.
  void bound_below(std::vector<SparseVector>& lists, Values levels) const {
    std::vector<Entry> entries;
    for (Index l = 0; l < std::ssize(lists); ++l) {
      const SparseVector list = std::exchange(lists[l], {});
      for (Index i = 0; i < list.size(); ++i) {
        if (list.values[i] >= levels[l]) entries.push_back({list.indices[i], l, 0});
      }
    }
    if (plan_.rounded->finer) {
      plan_.copy->finer_bounds(plan_.columns, plan_.probe, *plan_.rounded->finer, entries, -1);
    } else {
      plan_.columns.products(plan_.probe, entries);
      for (Entry& entry : entries) entry.value = std::abs(entry.value);
    }
    for (const auto [column, lane, floor] : entries) {
      if (floor > 0 && !plan_.columns.is_rounding_error(column, floor / plan_.probe.norms[lane]))
        lists[lane].push_back(column, floor);
    }
  }

  void follow(Values floors, Index end, int slice, const Sink& sink) {
    std::ranges::copy(floors, floors_.begin());
    for (Index first = 0; first < std::ssize(stretch_); first += step_) {
      std::copy_n(&stretch_ceilings_[first * width_], std::ssize(tile_at(first)) * width_, tile_.begin());
      const Index passed = find_under_ceilings(tile_at(first));
      found += passed;
      if (passed > 0) sink(slice, {entries_.get(), static_cast<std::size_t>(passed)}, floors_);
    }
    run(next_, end, slice, sink);
  }

  Counts counts;
  Index found = 0;

 private:
  /// Appends to the list those of [first, last) that may pass, and returns its new length.
  Index list_unscreened(Index first, Index last, Index count) {
    const double* norms = plan_.columns.norms().data();
    const double* first_norms = plan_.columns.undeflated_norms().data();
    Index* listed = listed_.data();
    if (plan_.drifts.empty()) {
      double shortest = plan_.screens ? HUGE_VAL : 0;
      for (Index l = 0; l < plan_.probe.lanes; ++l) {
        if (plan_.probe.norms[l] > 0) shortest = std::min(shortest, floors_[l] / plan_.probe.norms[l]);
      }
      for (Index j = first; j < last; ++j) {
        listed[count] = j;
        count += norms[j] > 0 && norms[j] + kSlack * first_norms[j] > shortest ? 1 : 0;
      }
      return count;
    }
    return count + kernels::list_by_drift({norms, first_norms, kSlack, plan_.probe.norms.data(), plan_.drifts.data(),
                                           floors_.data(), width_},
                                          first, last, plan_.ceilings.data(), listed + count);
  }

  void remember(IndexSpan listed) {
    if (plan_.drifts.empty()) return;
    const double* value = tile_.data();
    for (const Index column : listed) {
      for (Index l = 0; l < width_; ++l) plan_.ceilings(l, column) = std::abs(*value++);
    }
  }

  Index select_from_tile(IndexSpan listed) {
    remember(listed);
    const Index count = kernels::find_above(tile_.data(), listed, width_, floors_.data(), entries_.get());
    survivors_ =
        (survivors_ + static_cast<double>(count) / static_cast<double>(std::ssize(listed) * plan_.probe.lanes)) / 2;
    return count;
  }

  Index find_exactly(IndexSpan listed) {
    plan_.columns.dots(plan_.probe, listed, tile_.data());
    counts.exact += std::ssize(listed) * plan_.probe.lanes;
    return select_from_tile(listed);
  }

  Index find_by_copy(IndexSpan listed) {
    plan_.copy->ceilings(plan_.columns, plan_.probe, *plan_.rounded, listed, scratch_, tile_.data());
    return find_under_ceilings(listed);
  }

  IndexSpan tile_at(Index first) const {
    return IndexSpan(stretch_).subspan(first, std::min(step_, std::ssize(stretch_) - first));
  }

  /// With the ceilings of these columns in the tile.
  Index find_under_ceilings(IndexSpan listed) {
    Index possible = select_from_tile(listed);
    const auto entries = [&] { return std::span(entries_.get(), possible); };
    counts.coarse += std::ssize(listed) * plan_.probe.lanes;
    if (plan_.rounded->finer) {
      plan_.copy->finer_bounds(plan_.columns, plan_.probe, *plan_.rounded->finer, entries(), 1);
      possible = keep_above_floors(possible);
    }
    counts.exact += possible;
    plan_.columns.products(plan_.probe, entries());
    return keep_above_floors(possible);
  }

  /// Of the first entries, whose values are products or ceilings on them.
  Index keep_above_floors(Index possible) {
    Index kept = 0;
    for (Index i = 0; i < possible; ++i) {
      const Entry entry = entries_[i];
      if (!plan_.drifts.empty()) plan_.ceilings(entry.lane, entry.column) = std::abs(entry.value);
      entries_[kept] = entry;
      kept += std::abs(entry.value) > floors_[entry.lane] ? 1 : 0;
    }
    return kept;
  }

  Plan plan_;
  Index width_;
  Index step_;
  Index long_step_;
  Vector floors_;
  Indices listed_;
  Vector tile_;
  std::unique_ptr<Entry[]> entries_;
  CoarseCopy::Scratch scratch_;
  Indices stretch_;
  Vector stretch_ceilings_;
  Index next_ = 0;        ///< The column after the stretch.
  double survivors_ = 0;  ///< Their share in the last few tiles.
};

int Scanner::slices(const LocalColumns& columns, Index count) const {
  // Waking a thread costs as much as reading this many values.
  constexpr Index kValuesPerThread = Index{1} << 15;
  const Index values = columns.storage().stored_values() / std::max<Index>(columns.count(), 1) * count;
  return static_cast<int>(std::clamp<Index>(values / kValuesPerThread, 1, execution_.threads));
}

/// How far each lane has moved, up to its sign, with the slack; infinite if there was no such pass.
Vector Scanner::drifts_to(const LocalColumns& columns, const Matrix& x) {
  const bool follows = last_x_.columns() == x.columns();
  if (ceilings_.rows() != x.columns()) ceilings_ = Matrix(x.columns(), columns.count());
  Vector drifts(x.columns(), 1e300);
  for (Index l = 0; follows && l < x.columns(); ++l) {
    const std::span<double> difference = last_x_.column(l);
    const double last_norm = norm(difference);
    add_scaled(difference, dot(difference, x.column(l)) < 0 ? 1 : -1, x.column(l));
    drifts[l] = norm(difference) + kSlack * last_norm;
  }
  last_x_ = x;
  return drifts;
}

void Scanner::scan(const LocalColumns& columns, const Matrix& x, Vector floors, const Sink& sink,
                   const std::optional<Lead>& lead) {
  if (columns.count() == 0 && !lead) return;
  const Probe probe = columns.probe(x);
  Shared& shared = *shared_;
  const bool pays =
      (shared.wasted_passes > kWasteBeforeCopy && columns.storage().bytes() > thresholds().cached_bytes) ||
      probe.lanes >= 16 || columns.storage().is_its_own_codes();
  // The codes' error bounds are for rows that count alike.
  const bool screens = execution_.screening && columns.row_factors().empty();
  std::unique_ptr<ByteCodes> codes = screens && !shared.copy && pays ? columns.storage().byte_codes() : nullptr;
  const bool fills_copy = codes != nullptr;
  if (codes) shared.copy.emplace(std::move(codes), columns.count());
  const std::optional<CoarseProbe> rounded =
      shared.copy ? std::optional(shared.copy->codes().round(probe)) : std::nullopt;
  const Vector drifts = screens && !probe.is_batch() ? drifts_to(columns, x) : Vector();
  const Pass::Plan plan{
      columns,    probe,  screens,  shared.copy ? &*shared.copy : nullptr, rounded ? &*rounded : nullptr,
      fills_copy, drifts, ceilings_};

  tally(&Tallies::passes);
  const int count = slices(columns, columns.count());
  std::vector<Pass> passes;
  for (int slice = 0; slice < count; ++slice) passes.emplace_back(plan, floors);
  const auto in_slices = [&](const std::function<void(int, Index, Index)>& work) {
    for_each_slice(count, columns.count(), work);
  };
  const bool leads = lead && rounded;
  if (lead) {
    // A quarter more than are kept makes up for those whose ceilings mislead.
    const Index taken = lead->kept + lead->kept / 4;
    std::vector<std::vector<SparseVector>> highest(count, std::vector<SparseVector>(probe.lanes));
    if (leads)
      in_slices([&](int slice, Index begin, Index end) { highest[slice] = passes[slice].lead(begin, end, taken); });
    const Vector levels = kth_magnitudes(lead->comm, joined(highest), taken);
    if (leads)
      in_slices([&](int slice, Index /*begin*/, Index /*end*/) { passes[slice].bound_below(highest[slice], levels); });
    const Vector kth = kth_magnitudes(lead->comm, joined(std::move(highest)), lead->kept);
    // Just under, which leaves room for ties.
    for (Index l = 0; l < probe.lanes; ++l) floors[l] = std::max(floors[l], kth[l] * (1 - 1e-6));
  }
  in_slices([&](int slice, Index begin, Index end) {
    leads ? passes[slice].follow(floors, end, slice, sink) : passes[slice].run(begin, end, slice, sink);
  });
  for (const Pass& pass : passes) {
    const auto [counts, found] = std::pair(pass.counts, pass.found);
    if (columns.count() == 0) break;
    shared.counts = {shared.counts.exact + counts.exact, shared.counts.coarse + counts.coarse};
    // Only passes in which the copy would have been used count as waste.
    if (static_cast<double>(found) < kMostSurvivors * static_cast<double>(counts.exact)) {
      shared.wasted_passes +=
          static_cast<double>(counts.exact - found) / static_cast<double>(columns.count() * probe.lanes);
    }
  }
}

}  // namespace spca
