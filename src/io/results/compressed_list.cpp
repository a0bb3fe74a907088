#include "io/results/compressed_list.hpp"

#include <bit>

#include "core/buffer.hpp"
#include "core/thresholds.hpp"
#include "io/text/deflate.hpp"
#include "parallel/partition.hpp"

namespace spca {
namespace {

/// Short enough to share a list among many ranks, and long enough to compress well.
constexpr Index kItemsInChunk = 4096;

/// Flags are stored in one byte, and their own first byte is the least.
template <class T>
std::string_view bytes_of_item(const T& item) {
  if constexpr (std::is_same_v<T, std::string>) {
    return item;
  } else {
    static_assert(std::endian::native == std::endian::little);
    return {reinterpret_cast<const char*>(&item), sizeof item};
  }
}

}  // namespace

template <class T>
bool put_compressed_list(const Communicator& comm, h5::Writer* writer, const std::string& name, h5::Writer::Type type,
                         std::span<const T> mine) {
  // Beyond this many times the mean length, and some more, the padding would cost more time than is saved.
  constexpr Index kMostPadding = 8;
  const Partition items = Partition::from_counts(comm, std::ssize(mine));
  if (items.total() < thresholds().compressed_list) return false;
  Index longest = 1;
  Index total = 0;
  for (const T& item : mine) {
    longest = std::max(longest, std::ssize(bytes_of_item(item)));
    total += std::ssize(bytes_of_item(item));
  }
  const Index width = type == h5::Writer::Type::boolean ? 1 : -comm.allreduce_min(-longest);
  if (width > kMostPadding * (comm.allreduce_sum(total) / items.total() + kMostPadding)) return false;
  const Index length = std::min(kItemsInChunk, items.total());

  // A chunk belongs to the rank that has its first item, which is sent the rest.
  const Index own_first = round_up(items.first(), length);
  const Index leading = std::min(own_first - items.first(), items.count());
  std::vector<std::vector<char>> outgoing(comm.size());
  if (leading > 0) {
    std::vector<char>& piece = outgoing[items.owner(own_first - length)];
    piece.resize(leading * width);
    for (Index i = 0; i < leading; ++i) bytes_of_item(mine[i]).copy(&piece[i * width], width);
  }
  const std::vector<char> rest = comm.alltoallv(outgoing);
  std::vector<Bytes> chunks;
  comm.agree([&] {
    for (Index first = leading; first < items.count(); first += length) {
      // HDF5's shuffle: all the items' first bytes, then their second ones, and so on.
      Bytes shuffled(length * width, '\0');
      for (Index i = 0; i < length && first + i < items.count() + std::ssize(rest) / width; ++i) {
        const Index beyond = first + i - items.count();
        const std::string_view item =
            beyond < 0 ? bytes_of_item(mine[first + i]) : std::string_view(&rest[beyond * width], width);
        for (Index b = 0; b < std::min(width, std::ssize(item)); ++b) shuffled[b * length + i] = item[b];
      }
      chunks.push_back(deflated(shuffled));
    }
  });
  comm.agree_on_root([&] { writer->create_compressed(name, type, width, items.total(), length); });
  Index written = 0;
  comm.gather_in_turn(chunks, [&](const std::vector<Bytes>& theirs) {
    for (const Bytes& chunk : theirs) writer->write_chunk(name, length * written++, chunk);
  });
  return true;
}

template bool put_compressed_list(const Communicator&, h5::Writer*, const std::string&, h5::Writer::Type, Values);
template bool put_compressed_list(const Communicator&, h5::Writer*, const std::string&, h5::Writer::Type, IndexSpan);
template bool put_compressed_list(const Communicator&, h5::Writer*, const std::string&, h5::Writer::Type,
                                  std::span<const std::string>);

}  // namespace spca
