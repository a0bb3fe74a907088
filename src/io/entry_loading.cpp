#include "io/delivery.hpp"
#include "io/loading.hpp"
#include "storage/dense_storage.hpp"
#include "storage/entry_counts.hpp"
#include "storage/footprint.hpp"

namespace spca {
namespace {

void load_sparse_entries(const Loading& loading, const EntrySource& source) {
  const Communicator& comm = loading.comm;
  const auto require_room_for = [&](Index entries) {
    require_room(comm, loading.samples(), loading.variables(),
                 Footprint::sparse(loading.samples(), loading.variables(), entries));
  };
  const bool is_whole = loading.lines.is_all() && loading.places.is_all();
  require_room_for(is_whole ? *source.sparse_entries : 0);
  EntryCounts counts(loading.variables());
  Index kept = 0;
  comm.agree_on_root([&] {
    if (comm.size() == 1 && is_whole) return;
    source.read([&](Index line, Index place, double /*value*/) {
      if (!loading.has(line, place)) return;
      counts.add(loading.variable_of(line, place));
      ++kept;
    });
  });
  if (!is_whole) require_room_for(comm.allreduce_sum(kept));
  loading.data.partition = counts.balanced_partition(comm);
  std::deque<Triplet> entries;
  deliver_entries(loading, source,
                  [&](const Triplets& piece) { entries.insert(entries.end(), piece.begin(), piece.end()); });
  comm.agree([&] {
    loading.data.storage =
        std::make_shared<SparseStorage>(loading.samples(), loading.data.partition.count(), std::move(entries));
  });
}

}  // namespace

std::shared_ptr<DenseStorage> make_room_for_doubles(const Loading& loading) {
  require_room(loading.comm, loading.samples(), loading.variables(),
               Footprint::dense(loading.samples(), loading.variables(), sizeof(double)));
  loading.data.partition = Partition::even(loading.comm, loading.variables());
  std::shared_ptr<DenseStorage> storage;
  loading.comm.agree([&] {
    storage = std::make_shared<DenseStorage>(ElementType::float64, loading.samples(), loading.data.partition.count());
  });
  loading.data.storage = storage;
  return storage;
}

void load_values(const Loading& loading, const EntrySource& source) {
  if (source.sparse_entries) return load_sparse_entries(loading, source);
  const std::shared_ptr<DenseStorage> storage = make_room_for_doubles(loading);
  deliver_entries(loading, source, [&](const Triplets& piece) {
    for (const Triplet& entry : piece) storage->column<double>(entry.column)[entry.row] = entry.value;
  });
}

}  // namespace spca
