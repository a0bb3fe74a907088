#include "io/loading/values.hpp"

#include <utility>

#include "io/loading/tiles.hpp"
#include "io/streams/delivery.hpp"
#include "io/streams/streaming.hpp"
#include "storage/dense_storage.hpp"
#include "storage/entry_counts.hpp"
#include "storage/footprint.hpp"

namespace spca {
namespace {

/// Sends an entry to the rank that owns its variable, which counts its columns from 0.
struct RouteByVariable {
  const Partition& partition;

  std::pair<int, Triplet> operator()(Index sample, Index variable, double value) const {
    const int owner = partition.owner(variable);
    return {
        owner,
        {static_cast<std::int32_t>(sample), static_cast<std::int32_t>(variable - partition.start_of(owner)), value}};
  }
};

/// The kept entries that this rank has seen, in all and by variable.
struct EntryCounter {
  const KeptPart& part;
  EntryCounts by_variable{part.variables()};
  Index total = 0;

  void operator()(Index line, Index place, double /*value*/) {
    if (!part.has(line, place)) return;
    by_variable.add(part.variable_of(line, place));
    ++total;
  }
};

void count_entries(const Communicator& comm, const CompressedSource& source, EntryCounter& counter) {
  const KeptPart& part = counter.part;
  const Partition shares = Partition::even(comm, part.lines.count());
  comm.agree([&] {
    LineCursor cursor(source, part, shares);
    const bool pointers_suffice = part.places.is_all() && (!part.lines_are_samples || comm.size() == 1);
    while (!pointers_suffice && !cursor.done()) cursor.read(false, counter);
    for (Index i = shares.first(); pointers_suffice && i < shares.first() + shares.count(); ++i) {
      const Index entries = cursor.entries_of(part.lines.item(i));
      if (!part.lines_are_samples) counter.by_variable.add(i, entries);
      counter.total += entries;
    }
  });
}

void count_entries(const Communicator& comm, const EntrySource& source, EntryCounter& counter) {
  // One rank has nothing to balance, and the header has counted a whole file.
  if (comm.size() > 1 || !counter.part.is_all()) comm.agree_on_root([&] { source.read(std::ref(counter)); });
}

void count_entries(const Communicator& comm, const SampleStream& stream, EntryCounter& counter) {
  stream.open({});
  comm.agree([&] {
    for (Index block = comm.rank(); block < stream.blocks(); block += comm.size()) {
      stream.read(block, [&](const SampleRows& rows) {
        for (const std::int32_t variable : rows.variables) counter.by_variable.add(variable);
        counter.total += std::ssize(rows.variables);
      });
    }
  });
}

template <class Source>
std::deque<Triplet> own_entries(const Communicator& comm, const KeptPart& part, const Source& source,
                                const Partition& partition) {
  std::deque<Triplet> entries;
  const RouteByVariable route{partition};
  if constexpr (std::is_same_v<Source, CompressedSource>) {
    // Where the lines are variables, each rank reads its own.
    if (!part.lines_are_samples) {
      const auto keep = [&](Index line, Index place, double value) {
        if (part.has(line, place))
          entries.push_back(route(part.places.place(place), part.lines.place(line), value).second);
      };
      comm.agree([&] {
        for (LineCursor cursor(source, part, partition); !cursor.done();) cursor.read(true, keep);
      });
      return entries;
    }
  }
  const auto store = [&](const Triplets& piece) { entries.insert(entries.end(), piece.begin(), piece.end()); };
  Delivery(comm, part, route, store).from(source);
  return entries;
}

/// One pass counts the entries, to divide the variables where the work is even, and a second reads them. `claimed` is
/// their number in the whole file, or 0 if that is not known.
template <class Source>
OwnColumns load_sparse(const Communicator& comm, const KeptPart& part, const Source& source, Index claimed) {
  const auto require_room_for = [&](Index entries) {
    require_room(comm, part.samples(), part.variables(), Footprint::sparse(part.samples(), part.variables(), entries));
  };
  require_room_for(part.is_all() ? claimed : 0);
  EntryCounter counter{part};
  count_entries(comm, source, counter);
  require_room_for(comm.allreduce_sum(counter.total));
  OwnColumns own{counter.by_variable.balanced_partition(comm), nullptr};
  std::deque<Triplet> entries = own_entries(comm, part, source, own.partition);
  comm.agree([&] {
    own.storage = std::make_shared<SparseStorage>(part.samples(), own.partition.count(), std::move(entries));
  });
  return own;
}

/// Divides the variables evenly, and gives `fill` zeros for this rank's.
OwnColumns load_dense(const Communicator& comm, const KeptPart& part, ElementType type,
                      const std::function<void(const Partition&, DenseStorage&)>& fill) {
  require_room(comm, part.samples(), part.variables(),
               Footprint::dense(part.samples(), part.variables(), element_bytes(type)));
  const Partition partition = Partition::even(comm, part.variables());
  std::shared_ptr<DenseStorage> storage;
  comm.agree([&] { storage = std::make_shared<DenseStorage>(type, part.samples(), partition.count()); });
  fill(partition, *storage);
  return {partition, storage};
}

template <class Source>
OwnColumns load_dense_entries(const Communicator& comm, const KeptPart& part, const Source& source, ElementType type) {
  return load_dense(comm, part, type, [&](const Partition& partition, DenseStorage& storage) {
    const auto store = [&](const Triplets& piece) {
      visit_type(type, [&]<class T>(T /*zero*/) {
        for (const Triplet& entry : piece) storage.column<T>(entry.column)[entry.row] = static_cast<T>(entry.value);
      });
    };
    Delivery(comm, part, RouteByVariable{partition}, store).from(source);
  });
}

/// Kept lines, by their places.
struct LineRange {
  Index first;
  Index end;
};

/// Each rank parses its own lines, and they exchange a block in each round.
void parse_and_exchange(const Communicator& comm, const KeptPart& part, const SequentialSource& source,
                        const Partition& owners, DenseStorage& storage) {
  const Partition parsers = Partition::from_counts(
      comm, part.lines.place(source.first_line + source.lines) - part.lines.place(source.first_line));
  const Index length = part.places.count();
  // Samples fill a cache line of each column, unless they are very long.
  constexpr Index kMostValuesPerRound = 16 * kValuesPerRound;
  const Index filling = std::min(kCacheLineBytes / Index{sizeof(double)}, kMostValuesPerRound / length);
  const Index height = std::max({kValuesPerRound / length, filling, Index{1}});
  const auto round_of = [&](int rank, Index done) {
    const Index end = parsers.start_of(rank + 1);
    return LineRange{std::min(end, parsers.start_of(rank) + done),
                     std::min(end, parsers.start_of(rank) + done + height)};
  };
  // Of a round of variables, those that a rank owns.
  const auto owned = [&](LineRange round, int rank) {
    return LineRange{std::clamp(owners.start_of(rank), round.first, round.end),
                     std::clamp(owners.start_of(rank + 1), round.first, round.end)};
  };
  const auto store = [&](LineRange round, const double* values) {
    if (part.lines_are_samples) {
      storage.put_rows(values, round.first, round.end - round.first, 0, owners.count());
      return (round.end - round.first) * owners.count();
    }
    const auto [first, end] = owned(round, comm.rank());
    storage.put_columns(values, 0, length, first - owners.first(), end - first);
    return (end - first) * length;
  };

  std::optional<BlockParser> parser;
  comm.agree([&] { parser.emplace(source, part); });
  Vector block;
  std::vector<Vector> outgoing(comm.size());
  for (Index done = 0; comm.allreduce_or(done < parsers.count()); done += height) {
    const LineRange mine = round_of(comm.rank(), done);
    comm.agree([&] { parser->parse(mine.end - mine.first, block); });
    if (comm.size() == 1) {
      store(mine, block.data());
      continue;
    }
    for (int rank = 0; rank < comm.size(); ++rank) {
      Vector& piece = outgoing[rank];
      piece.clear();
      if (part.lines_are_samples) {
        for (auto line = block.begin(); line != block.end(); line += length)
          piece.insert(piece.end(), line + owners.start_of(rank), line + owners.start_of(rank + 1));
      } else {
        const LineRange theirs = owned(mine, rank);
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

}  // namespace

OwnColumns load_values(const Communicator& comm, const FileMatrix& matrix, const ChosenPart& chosen) {
  const KeptPart part(chosen.samples.kept, chosen.variables.kept, matrix.lines_are_samples());
  if (const auto* source = std::get_if<CompressedSource>(&matrix.values))
    return load_sparse(comm, part, *source, source->entries);
  if (const auto* source = std::get_if<EntrySource>(&matrix.values)) {
    return source->sparse_entries ? load_sparse(comm, part, *source, *source->sparse_entries)
                                  : load_dense_entries(comm, part, *source, ElementType::float64);
  }
  if (const auto* source = std::get_if<DenseSource>(&matrix.values)) {
    return load_dense(comm, part, source->type, [&](const Partition& partition, DenseStorage& storage) {
      read_tiles(comm, part, *source, partition, storage);
    });
  }
  return load_dense(comm, part, ElementType::float64, [&](const Partition& partition, DenseStorage& storage) {
    parse_and_exchange(comm, part, std::get<SequentialSource>(matrix.values), partition, storage);
  });
}

OwnColumns load_values(const Communicator& comm, const SampleStream& stream, ElementType dense_type) {
  const Kept samples(stream.samples());
  const Kept variables(stream.variables());
  const KeptPart all(samples, variables, true);
  return stream.is_sparse() ? load_sparse(comm, all, stream, 0) : load_dense_entries(comm, all, stream, dense_type);
}

}  // namespace spca
