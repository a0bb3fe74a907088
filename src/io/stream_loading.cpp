#include "io/delivery.hpp"
#include "io/loading.hpp"
#include "storage/entry_counts.hpp"
#include "storage/footprint.hpp"

namespace spca {
namespace {

void deliver_stream(const SampleStream& stream, const Dataset& data, const StoreEntries& store) {
  Index block = data.comm.rank();
  const auto fill = [&](std::vector<Triplets>& outgoing) {
    if (block >= stream.blocks()) return false;
    stream.read(block, [&](const SampleRows& rows) {
      for (Index row = 0; row < rows.count(); ++row) {
        for (Index i = rows.starts[row]; i < rows.starts[row + 1]; ++i) {
          const int owner = data.partition.owner(rows.variables[i]);
          outgoing[owner].push_back({static_cast<std::int32_t>(rows.first + row),
                                     static_cast<std::int32_t>(rows.variables[i] - data.partition.start_of(owner)),
                                     rows.values[i]});
        }
      }
    });
    block += data.comm.size();
    return block < stream.blocks();
  };
  deliver_in_rounds(data.comm, fill, store);
}

void load_sparse_stream(const SampleStream& stream, Dataset& data) {
  const Communicator& comm = data.comm;
  const auto require_room_for = [&](Index entries) {
    require_room(comm, stream.samples(), stream.variables(),
                 Footprint::sparse(stream.samples(), stream.variables(), entries));
  };
  require_room_for(0);
  stream.open({});
  EntryCounts counts(stream.variables());
  Index count = 0;
  comm.agree([&] {
    for (Index block = comm.rank(); block < stream.blocks(); block += comm.size()) {
      stream.read(block, [&](const SampleRows& rows) {
        for (const std::int32_t variable : rows.variables) counts.add(variable);
        count += std::ssize(rows.variables);
      });
    }
  });
  require_room_for(comm.allreduce_sum(count));
  data.partition = counts.balanced_partition(comm);
  std::deque<Triplet> entries;
  deliver_stream(stream, data,
                 [&](const Triplets& piece) { entries.insert(entries.end(), piece.begin(), piece.end()); });
  comm.agree([&] {
    data.storage = std::make_shared<SparseStorage>(stream.samples(), data.partition.count(), std::move(entries));
  });
}

void load_dense_stream(const SampleStream& stream, ElementType type, Dataset& data) {
  require_room(data.comm, stream.samples(), stream.variables(),
               Footprint::dense(stream.samples(), stream.variables(), element_bytes(type)));
  stream.open({});
  data.partition = Partition::even(data.comm, stream.variables());
  std::shared_ptr<DenseStorage> storage;
  data.comm.agree([&] { storage = std::make_shared<DenseStorage>(type, stream.samples(), data.partition.count()); });
  deliver_stream(stream, data, [&](const Triplets& piece) {
    visit_type(type, [&]<class T>(T /*zero*/) {
      for (const Triplet& entry : piece) storage->column<T>(entry.column)[entry.row] = static_cast<T>(entry.value);
    });
  });
  data.storage = storage;
}

}  // namespace

void load_values(const SampleStream& stream, ElementType dense_type, Dataset& data) {
  stream.is_sparse() ? load_sparse_stream(stream, data) : load_dense_stream(stream, dense_type, data);
}

}  // namespace spca
