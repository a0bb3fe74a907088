#include "io/loading.hpp"

#include <algorithm>

#include "storage/dense_storage.hpp"
#include "storage/footprint.hpp"

namespace spca {
namespace {

/// The box that one read takes. It stays in cache on its way to its columns, and covers whole chunks, so that none
/// is unpacked twice.
Indices tile_shape(const DenseSource& source, Index own_width) {
  constexpr Index kTileBytes = Index{1} << 20;
  // An odd number of cache lines, so that the rows of a tile fall in different sets of the cache.
  constexpr Index kRunBytes = Index{511} * 64;
  const Index element_size = element_bytes(source.type);
  const Indices chunk = source.chunk.empty() ? Indices{1, 1} : source.chunk;
  const Index width = round_up(std::min(kRunBytes / element_size, own_width), chunk[1]);
  const Index fitting = kTileBytes / element_size / width;
  // Enough rows to fill a cache line of each column, unless that takes far more memory.
  const Index height =
      std::max({fitting, std::min(64 / element_size, 64 * kTileBytes / element_size / width), Index{1}});
  return {round_up(height, chunk[0]), width};
}

std::shared_ptr<DenseStorage> read_own_columns(const DenseSource& source, Index samples, const Partition& partition) {
  auto storage = std::make_shared<DenseStorage>(source.type, samples, partition.count());
  if (partition.count() == 0) return storage;
  const Index first = partition.first();
  const Index last = first + partition.count();
  const Indices begin = source.rows_are_samples ? Indices{0, first} : Indices{first, 0};
  const Indices end = source.rows_are_samples ? Indices{samples, last} : Indices{last, samples};
  const Indices tile = tile_shape(source, end[1] - begin[1]);
  const auto next = [&](Index at, int axis) { return std::min(end[axis], (at / tile[axis] + 1) * tile[axis]); };
  const Buffer buffer(std::min(tile[0], end[0] - begin[0]) * std::min(tile[1], end[1] - begin[1]) *
                      element_bytes(source.type));
  for (Index left = begin[1]; left < end[1]; left = next(left, 1)) {
    for (Index top = begin[0]; top < end[0]; top = next(top, 0)) {
      const Index height = next(top, 0) - top;
      const Index width = next(left, 1) - left;
      source.read(top, left, height, width, buffer.as<void>());
      if (source.rows_are_samples) {
        storage->put_rows(buffer.as<void>(), top, height, left - first, width);
      } else {
        storage->put_columns(buffer.as<void>(), left, width, top - first, height);
      }
    }
  }
  return storage;
}

}  // namespace

Dataset load_dense(const Communicator& comm, const DenseSource& source) {
  const Index samples = source.rows_are_samples ? source.rows : source.columns;
  const Index variables = source.rows_are_samples ? source.columns : source.rows;
  require_room(comm, samples, variables, Footprint::dense(samples, variables, element_bytes(source.type)));
  Dataset data{.comm = comm, .partition = Partition::even(comm, variables)};
  comm.agree([&] { data.storage = read_own_columns(source, samples, data.partition); });
  return data;
}

}  // namespace spca
