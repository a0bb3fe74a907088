#include "io/text_matrix.hpp"

#include <filesystem>
#include <fstream>

#include "core/checks.hpp"
#include "io/loading.hpp"
#include "storage/dense_storage.hpp"
#include "storage/footprint.hpp"

namespace spca {
namespace {

using Triplets = std::vector<Triplet>;

void stream_values(const Dataset& data, const TextMatrix& matrix, const std::function<void(const Triplets&)>& store) {
  const Communicator& comm = data.comm;
  const std::size_t batch = std::clamp((1 << 20) / comm.size(), 256, 1 << 14);
  const bool in_rows = matrix.samples_in == SamplesIn::rows;
  const auto produce = [&](const auto& send) {
    std::vector<Triplets> outgoing(comm.size());
    matrix.read([&](Index row, Index column, double value) {
      const auto [owner, entry] = route(data.partition, in_rows ? row : column, in_rows ? column : row, value);
      outgoing[owner].push_back(entry);
      if (outgoing[owner].size() < batch) return;
      send(owner, outgoing[owner]);
      outgoing[owner].clear();
    });
    for (int rank = 0; rank < comm.size(); ++rank) send(rank, outgoing[rank]);
  };
  comm.distribute<Triplets>(produce, store);
}

void load_sparse_text(Dataset& data, const TextMatrix& matrix, Index samples, Index variables) {
  require_room(data.comm, samples, variables, Footprint::sparse(samples, variables, *matrix.sparse_entries));
  EntryCounts counts(variables);
  data.comm.agree_on_root([&] {
    if (data.comm.size() == 1) return;
    matrix.read([&](Index row, Index column, double /*value*/) {
      counts.add(matrix.samples_in == SamplesIn::rows ? column : row);
    });
  });
  data.partition = counts.balanced_partition(data.comm);
  std::deque<Triplet> entries;
  stream_values(data, matrix,
                [&](const Triplets& piece) { entries.insert(entries.end(), piece.begin(), piece.end()); });
  data.comm.agree(
      [&] { data.storage = std::make_shared<SparseStorage>(samples, data.partition.count(), std::move(entries)); });
}

void load_dense_text(Dataset& data, const TextMatrix& matrix, Index samples, Index variables) {
  require_room(data.comm, samples, variables, Footprint::dense(samples, variables, sizeof(double)));
  data.partition = Partition::even(data.comm, variables);
  std::shared_ptr<DenseStorage> storage;
  data.comm.agree(
      [&] { storage = std::make_shared<DenseStorage>(ElementType::float64, samples, data.partition.count()); });
  stream_values(data, matrix, [&](const Triplets& piece) {
    for (const Triplet& entry : piece) storage->column<double>(entry.column)[entry.row] = entry.value;
  });
  data.storage = storage;
}

}  // namespace

Dataset load_text(const Communicator& comm, TextMatrix matrix) {
  comm.broadcast(matrix.format);
  comm.broadcast(matrix.sparse_entries);
  const bool in_rows = matrix.samples_in == SamplesIn::rows;
  const Index samples = comm.from_root([&] { return in_rows ? matrix.rows : matrix.columns; });
  const Index variables = comm.from_root([&] { return in_rows ? matrix.columns : matrix.rows; });
  Dataset data{.comm = comm, .format = matrix.format, .warnings = matrix.warnings};
  (matrix.sparse_entries ? load_sparse_text : load_dense_text)(data, matrix, samples, variables);

  data.sample_names = comm.from_root([&] { return std::move(in_rows ? matrix.row_names : matrix.column_names); });
  const Names& names = in_rows ? matrix.column_names : matrix.row_names;
  data.has_variable_names = comm.any(!names.empty());
  const auto deal_names = [&](const auto& send) {
    for (int rank = 0; data.has_variable_names && rank < comm.size(); ++rank) {
      send(rank,
           Names(names.begin() + data.partition.start_of(rank), names.begin() + data.partition.start_of(rank + 1)));
    }
  };
  comm.distribute<Names>(deal_names, [&](const Names& own) { data.variable_names = own; });
  return data;
}

void check_claim(const std::string& path, double values) {
  // A value takes at least two bytes, and gzip packs about a thousand to one at most.
  const bool gzipped = std::ifstream(path).get() == 0x1f;
  if (2 * values > static_cast<double>(std::filesystem::file_size(path) + 1) * (gzipped ? 1100 : 1)) {
    refuse("the header of {} claims {:.0f} values, more than the file can hold; it is cut short or damaged", path,
           values);
  }
}

}  // namespace spca
