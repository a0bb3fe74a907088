#include "io/delivery.hpp"
#include "io/line_cursor.hpp"
#include "io/loading.hpp"
#include "storage/entry_counts.hpp"
#include "storage/footprint.hpp"

namespace spca {
namespace {

LineCursor cursor_over(const Loading& loading, const CompressedSource& source, const Partition& shares) {
  return LineCursor::over_share(source, loading.places.size(), loading.lines, shares);
}

/// Sets the partition, and returns the number of entries that are kept.
Index balance_entries(const Loading& loading, const CompressedSource& source) {
  const Communicator& comm = loading.comm;
  const Partition shares = Partition::even(comm, loading.lines.count());
  EntryCounts counts(loading.variables());
  Index kept = 0;
  comm.agree([&] {
    LineCursor cursor = cursor_over(loading, source, shares);
    if (loading.places.is_all() && (!loading.lines_are_samples || comm.size() == 1)) {
      for (Index i = shares.first(); i < shares.first() + shares.count(); ++i) {
        const Index entries = cursor.entries_of(loading.lines.item(i));
        if (!loading.lines_are_samples) counts.add(i, entries);
        kept += entries;
      }
      return;
    }
    while (!cursor.done()) {
      cursor.read(false, [&](Index line, Index place, double /*value*/) {
        if (!loading.has(line, place)) return;
        counts.add(loading.variable_of(line, place));
        ++kept;
      });
    }
  });
  loading.data.partition = counts.balanced_partition(comm);
  return comm.allreduce_sum(kept);
}

std::deque<Triplet> read_by_variables(const Loading& loading, const CompressedSource& source) {
  std::deque<Triplet> entries;
  loading.comm.agree([&] {
    for (LineCursor cursor = cursor_over(loading, source, loading.data.partition); !cursor.done();) {
      cursor.read(true, [&](Index line, Index place, double value) {
        if (loading.has(line, place)) entries.push_back(loading.route(line, place, value).second);
      });
    }
  });
  return entries;
}

std::deque<Triplet> read_by_samples(const Loading& loading, const CompressedSource& source) {
  std::deque<Triplet> entries;
  deliver_entries(loading, source,
                  [&](const Triplets& piece) { entries.insert(entries.end(), piece.begin(), piece.end()); });
  return entries;
}

}  // namespace

void load_values(const Loading& loading, const CompressedSource& source) {
  const auto require_room_for = [&](Index entries) {
    require_room(loading.comm, loading.samples(), loading.variables(),
                 Footprint::sparse(loading.samples(), loading.variables(), entries));
  };
  require_room_for(loading.lines.is_all() && loading.places.is_all() ? source.entries : 0);
  require_room_for(balance_entries(loading, source));
  std::deque<Triplet> entries = (loading.lines_are_samples ? read_by_samples : read_by_variables)(loading, source);
  loading.comm.agree([&] {
    loading.data.storage =
        std::make_shared<SparseStorage>(loading.samples(), loading.data.partition.count(), std::move(entries));
  });
}

}  // namespace spca
