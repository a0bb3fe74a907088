#include <utility>

#include "io/block_parser.hpp"
#include "io/loading.hpp"

namespace spca {
namespace {

/// The kept lines that a rank parses in one round, by their places.
struct Round {
  Index first;
  Index end;
};

}  // namespace

void load_values(const Loading& loading, const SequentialSource& source) {
  const Communicator& comm = loading.comm;
  const std::shared_ptr<DenseStorage> storage = make_room_for_doubles(loading);
  const Partition& owners = loading.data.partition;
  const Partition parsers = Partition::from_counts(
      comm, loading.lines.place(source.first_line + source.lines) - loading.lines.place(source.first_line));
  const Index length = loading.places.count();
  // Samples fill a cache line of each column, unless they are very long.
  const Index height = std::max({(Index{1} << 18) / length, std::min<Index>(8, (Index{1} << 22) / length), Index{1}});
  const auto round_of = [&](int rank, Index done) {
    const Index end = parsers.start_of(rank + 1);
    return Round{std::min(end, parsers.start_of(rank) + done), std::min(end, parsers.start_of(rank) + done + height)};
  };
  // Of a round of variables, those that a rank owns.
  const auto owned = [&](Round round, int rank) {
    return Round{std::clamp(owners.start_of(rank), round.first, round.end),
                 std::clamp(owners.start_of(rank + 1), round.first, round.end)};
  };
  const auto store = [&](Round round, const double* values) {
    if (loading.lines_are_samples) {
      storage->put_rows(values, round.first, round.end - round.first, 0, owners.count());
      return (round.end - round.first) * owners.count();
    }
    const auto [first, end] = owned(round, comm.rank());
    storage->put_columns(values, 0, length, first - owners.first(), end - first);
    return (end - first) * length;
  };

  std::optional<BlockParser> parser;
  comm.agree([&] { parser.emplace(source, loading.lines, loading.places); });
  Vector block;
  std::vector<Vector> outgoing(comm.size());
  for (Index done = 0; comm.allreduce_or(done < parsers.count()); done += height) {
    const Round mine = round_of(comm.rank(), done);
    comm.agree([&] { parser->parse(mine.end - mine.first, block); });
    if (comm.size() == 1) {
      store(mine, block.data());
      continue;
    }
    for (int rank = 0; rank < comm.size(); ++rank) {
      Vector& piece = outgoing[rank];
      piece.clear();
      if (loading.lines_are_samples) {
        for (auto line = block.begin(); line != block.end(); line += length)
          piece.insert(piece.end(), line + owners.start_of(rank), line + owners.start_of(rank + 1));
      } else {
        const Round theirs = owned(mine, rank);
        piece.assign(block.begin() + (theirs.first - mine.first) * length,
                     block.begin() + (theirs.end - mine.first) * length);
      }
    }
    // A rank's own piece needs no message.
    const Vector own = std::exchange(outgoing[comm.rank()], {});
    const Vector received = comm.alltoallv(outgoing);
    const double* next = received.data();
    for (int rank = 0; rank < comm.size(); ++rank) {
      if (rank == comm.rank()) {
        store(mine, own.data());
      } else {
        next += store(round_of(rank, done), next);
      }
    }
  }
}

}  // namespace spca
