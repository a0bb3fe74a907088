#include <algorithm>

#include "io/loading.hpp"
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

/// Moves these rows and columns of a tile to its front.
void compact_tile(void* tile, ElementType type, Index width, IndexSpan rows, IndexSpan columns) {
  visit_type(type, [&]<class T>(T /*zero*/) {
    T* out = static_cast<T*>(tile);
    for (const Index row : rows) {
      for (const Index column : columns) *out++ = static_cast<const T*>(tile)[row * width + column];
    }
  });
}

std::shared_ptr<DenseStorage> read_own_columns(const Loading& loading, const DenseSource& source) {
  const Partition& partition = loading.data.partition;
  auto storage = std::make_shared<DenseStorage>(source.type, loading.samples(), partition.count());
  if (partition.count() == 0) return storage;
  const Index first = partition.first();
  const Index last = first + partition.count() - 1;
  const Kept& lines = loading.lines;
  const Kept& places = loading.places;
  const bool by_sample = loading.lines_are_samples;
  const Indices begin{lines.item(by_sample ? 0 : first), places.item(by_sample ? first : 0)};
  const Indices end{lines.item(by_sample ? lines.count() - 1 : last) + 1,
                    places.item(by_sample ? last : places.count() - 1) + 1};
  const Indices tile = tile_shape(source, end[1] - begin[1]);
  const auto next = [&](Index at, int axis) { return std::min(end[axis], (at / tile[axis] + 1) * tile[axis]); };
  const Buffer buffer(std::min(tile[0], end[0] - begin[0]) * std::min(tile[1], end[1] - begin[1]) *
                      element_bytes(source.type));
  for (Index left = begin[1]; left < end[1]; left = next(left, 1)) {
    const Index right = next(left, 1);
    const Index width = places.place(right) - places.place(left);
    for (Index top = begin[0]; top < end[0] && width > 0; top = next(top, 0)) {
      const Index bottom = next(top, 0);
      const Index height = lines.place(bottom) - lines.place(top);
      if (height == 0) continue;
      source.read(top, left, bottom - top, right - left, buffer.as<void>());
      if (height < bottom - top || width < right - left)
        compact_tile(buffer.as<void>(), source.type, right - left, lines.within(top, bottom),
                     places.within(left, right));
      if (by_sample) {
        storage->put_rows(buffer.as<void>(), lines.place(top), height, places.place(left) - first, width);
      } else {
        storage->put_columns(buffer.as<void>(), places.place(left), width, lines.place(top) - first, height);
      }
    }
  }
  return storage;
}

}  // namespace

void load_values(const Loading& loading, const DenseSource& source) {
  require_room(loading.comm, loading.samples(), loading.variables(),
               Footprint::dense(loading.samples(), loading.variables(), element_bytes(source.type)));
  loading.data.partition = Partition::even(loading.comm, loading.variables());
  loading.comm.agree([&] { loading.data.storage = read_own_columns(loading, source); });
}

}  // namespace spca
