#include "io/loading/tiles.hpp"

#include "io/streams/streaming.hpp"

namespace spca {
namespace {

/// The box that one read takes. It stays in cache on its way to its columns, and covers whole chunks, so that none
/// is unpacked twice.
Indices tile_shape(const DenseSource& source, Index own_width) {
  constexpr Index kTileBytes = Index{1} << 20;
  constexpr Index kMostTileBytes = 64 * kTileBytes;
  // An odd number of cache lines, so that the rows of a tile fall in different sets of the cache.
  constexpr Index kRunBytes = 511 * kCacheLineBytes;
  const Index element_size = element_bytes(source.type);
  const Indices chunk = source.chunk.empty() ? Indices{1, 1} : source.chunk;
  const Index width = round_up(std::min(kRunBytes / element_size, own_width), chunk[1]);
  const Index fitting = kTileBytes / element_size / width;
  // Enough rows to fill a cache line of each column, unless that takes far more memory.
  const Index height = std::max({fitting, std::min(kCacheLineBytes, kMostTileBytes / width) / element_size, Index{1}});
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

/// Each rank reads its own variables, and no others.
void read_own_tiles(const KeptPart& part, const DenseSource& source, const Partition& partition,
                    DenseStorage& storage) {
  if (partition.count() == 0) return;
  const Index first = partition.first();
  const Index last = first + partition.count() - 1;
  const Kept& lines = part.lines;
  const Kept& places = part.places;
  const bool by_sample = part.lines_are_samples;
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
        storage.put_rows(buffer.as<void>(), lines.place(top), height, places.place(left) - first, width);
      } else {
        storage.put_columns(buffer.as<void>(), places.place(left), width, lines.place(top) - first, height);
      }
    }
  }
}

/// Kept lines and places: those from `first` up to `end` on each of the two axes.
struct Box {
  std::array<Index, 2> first;
  std::array<Index, 2> end;

  Index size(int axis) const { return end[axis] - first[axis]; }
};

/// For chunks that hold many ranks' variables. The ranks take the tiles in turn, and send each other their parts.
void read_tiles_in_turn(const Communicator& comm, const KeptPart& part, const DenseSource& source,
                        const Partition& partition, DenseStorage& storage) {
  const Indices tile = tile_shape(source, part.places.size());
  const Index across = (part.places.size() - 1) / tile[1] + 1;
  const Index count = across * ((part.lines.size() - 1) / tile[0] + 1);
  const Index bytes = element_bytes(source.type);
  const int axis = part.lines_are_samples ? 1 : 0;
  const auto in_file = [&](Index number) {
    const Index top = number / across * tile[0];
    const Index left = number % across * tile[1];
    return Box{{top, left}, {std::min(top + tile[0], part.lines.size()), std::min(left + tile[1], part.places.size())}};
  };
  const auto kept_of = [&](const Box& box) {
    return Box{{part.lines.place(box.first[0]), part.places.place(box.first[1])},
               {part.lines.place(box.end[0]), part.places.place(box.end[1])}};
  };
  const auto owned_by = [&](int rank, Box box) {
    for (Index* edge : {&box.first[axis], &box.end[axis]})
      *edge = std::clamp(*edge, partition.start_of(rank), partition.start_of(rank + 1));
    return box;
  };
  std::vector<std::vector<char>> outgoing(comm.size());
  const auto read_and_cut = [&](const Box& whole) {
    const Box kept = kept_of(whole);
    if (kept.size(0) * kept.size(1) == 0) return;
    const Buffer buffer(whole.size(0) * whole.size(1) * bytes);
    source.read(whole.first[0], whole.first[1], whole.size(0), whole.size(1), buffer.as<void>());
    if (!part.is_all()) {
      compact_tile(buffer.as<void>(), source.type, whole.size(1), part.lines.within(whole.first[0], whole.end[0]),
                   part.places.within(whole.first[1], whole.end[1]));
    }
    for (int rank = 0; rank < comm.size(); ++rank) {
      const Box theirs = owned_by(rank, kept);
      for (Index line = theirs.first[0]; line < theirs.end[0] && theirs.size(1) > 0; ++line) {
        const char* run =
            buffer.as<char>() + ((line - kept.first[0]) * kept.size(1) + theirs.first[1] - kept.first[1]) * bytes;
        outgoing[rank].insert(outgoing[rank].end(), run, run + theirs.size(1) * bytes);
      }
    }
  };
  for (Index first = 0; first < count; first += comm.size()) {
    for (std::vector<char>& piece : outgoing) piece.clear();
    comm.agree([&] {
      if (first + comm.rank() < count) read_and_cut(in_file(first + comm.rank()));
    });
    const std::vector<char> received = comm.alltoallv(outgoing);
    const char* next = received.data();
    for (Index number = first; number < std::min(count, first + comm.size()); ++number) {
      const Box own = owned_by(comm.rank(), kept_of(in_file(number)));
      if (own.size(0) * own.size(1) == 0) continue;
      if (part.lines_are_samples) {
        storage.put_rows(next, own.first[0], own.size(0), own.first[1] - partition.first(), own.size(1));
      } else {
        storage.put_columns(next, own.first[1], own.size(1), own.first[0] - partition.first(), own.size(0));
      }
      next += own.size(0) * own.size(1) * bytes;
    }
  }
}

}  // namespace

void read_tiles(const Communicator& comm, const KeptPart& part, const DenseSource& source, const Partition& partition,
                DenseStorage& storage) {
  // A larger chunk would not fit in a message.
  constexpr double kLargestChunkBytes = 1 << 27;
  const Index variables = (part.lines_are_samples ? part.places : part.lines).size();
  const Indices& chunk = source.chunk;
  const bool is_shared =
      comm.size() > 1 && !chunk.empty() && chunk[part.lines_are_samples ? 1 : 0] > variables / comm.size() &&
      static_cast<double>(chunk[0]) * static_cast<double>(chunk[1]) * static_cast<double>(element_bytes(source.type)) <=
          kLargestChunkBytes;
  if (is_shared) return read_tiles_in_turn(comm, part, source, partition, storage);
  comm.agree([&] { read_own_tiles(part, source, partition, storage); });
}

}  // namespace spca
