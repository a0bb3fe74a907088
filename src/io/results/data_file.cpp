#include "io/results/data_file.hpp"

namespace spca {
namespace {

void put_compressed(OutputFile& file, const Dataset& data) {
  Indices before{data.storage->stored_values()};
  data.comm.exscan_sum(before);
  Indices pointers(data.comm.is_root() ? 1 : 0, 0);
  SparseVector entries;
  entries.indices.reserve(data.storage->stored_values());
  entries.values.reserve(data.storage->stored_values());
  for (Index j = 0; j < data.partition.count(); ++j) {
    const SparseVector column = data.storage->stored(j);
    entries.indices.insert(entries.indices.end(), column.indices.begin(), column.indices.end());
    entries.values.insert(entries.values.end(), column.values.begin(), column.values.end());
    pointers.push_back(before[0] + entries.size());
  }
  file.put_joined("X/indptr", pointers);
  file.put_joined("X/indices", entries.indices);
  file.put_joined("X/data", entries.values);
  file.on_root([&](h5::Writer& writer) {
    writer.attribute("encoding-type", "csc_matrix", "X");
    writer.attribute("encoding-version", "0.1.0", "X");
    writer.attribute("shape", Indices{data.samples(), data.variables()}, "X");
  });
}

}  // namespace

void put_dataset(OutputFile& file, const Dataset& data) {
  file.put_names(data.variable_names, data.sample_names.share(data.comm));
  if (data.storage->is_sparse()) return put_compressed(file, data);
  // Filling missing values may have widened some ranks' type.
  const auto type = static_cast<ElementType>(data.comm.allreduce_max(static_cast<int>(data.storage->type())));
  file.put_dense("X", type, data.samples(), data.partition, [&data](Index variable, std::span<double> out) {
    data.storage->decode(variable - data.partition.first(), 0, out.data());
  });
}

}  // namespace spca
