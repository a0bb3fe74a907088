#include <numeric>

#include "io/block_parser.hpp"
#include "io/block_store.hpp"
#include "io/delivery.hpp"
#include "io/piece_builder.hpp"
#include "io/row_sorter.hpp"
#include "io/streaming.hpp"

namespace spca {
namespace {

/// Sends an entry to the rank that owns its block. Its row is the sample among the kept, and its column the variable.
struct BlockRouter {
  const Communicator& comm;
  const Kept& lines;
  const Kept& places;
  bool lines_are_samples;
  std::uint32_t height;
  std::vector<int> owners;  ///< Of each block.

  bool has(Index line, Index place) const { return lines.has(line) && places.has(place); }
  std::pair<int, Triplet> route(Index line, Index place, double value) const {
    return route_kept(lines.place(line), places.place(place), value);
  }
  std::pair<int, Triplet> route_kept(Index line, Index place, double value) const {
    const Triplet entry{static_cast<std::int32_t>(lines_are_samples ? line : place),
                        static_cast<std::int32_t>(lines_are_samples ? place : line), value};
    return {owners[block_of(entry)], entry};
  }
  std::uint32_t block_of(const Triplet& entry) const { return static_cast<std::uint32_t>(entry.row) / height; }
};

/// Each rank parses its own lines.
void deliver_entries(const BlockRouter& router, const SequentialSource& source, const StoreEntries& store,
                     const ReadProgress& progress) {
  const Index length = router.places.count();
  const Index first = router.lines.place(source.first_line);
  const Index end = router.lines.place(source.first_line + source.lines);
  std::optional<BlockParser> parser;
  Vector block;
  Index line = first;
  const auto fill = [&](std::vector<Triplets>& outgoing) {
    if (line == end) return false;
    if (!parser) parser.emplace(source, router.lines, router.places);
    parser->parse(std::clamp<Index>((Index{1} << 18) / length, 1, end - line), block);
    for (auto values = block.begin(); values != block.end(); values += length, ++line) {
      for (Index place = 0; place < length; ++place) {
        if (values[place] == 0) continue;
        const auto [owner, entry] = router.route_kept(line, place, values[place]);
        outgoing[owner].push_back(entry);
      }
    }
    if (progress) progress(static_cast<double>(line - first) / static_cast<double>(end - first));
    return line < end;
  };
  deliver_in_rounds(router.comm, fill, store);
}

/// The ranks take the chunks in turn, and pass each on a part at a time.
void deliver_entries(const BlockRouter& router, const DenseSource& source, const StoreEntries& store,
                     const ReadProgress& progress) {
  constexpr Index kValuesPerRound = Index{1} << 18;
  const Index height = std::min(source.chunk[0], router.lines.size());
  const Index width = std::min(source.chunk[1], router.places.size());
  const Index across = (router.places.size() + width - 1) / width;
  const Index chunks = across * ((router.lines.size() + height - 1) / height);
  Index chunk = router.comm.rank();
  Index done = 0;
  Buffer buffer;
  const auto fill = [&](std::vector<Triplets>& outgoing) {
    if (chunk >= chunks) return false;
    const Index top = chunk / across * height;
    const Index left = chunk % across * width;
    const Index rows = std::min(height, router.lines.size() - top);
    const Index columns = std::min(width, router.places.size() - left);
    if (buffer.as<void>() == nullptr) buffer = Buffer(height * width * element_bytes(source.type));
    if (done == 0) source.read(top, left, rows, columns, buffer.as<void>());
    visit_type(source.type, [&]<class T>(T /*zero*/) {
      for (const Index end = std::min(rows * columns, done + kValuesPerRound); done < end; ++done) {
        const T value = buffer.as<T>()[done];
        if (value == 0 || !router.has(top + done / columns, left + done % columns)) continue;
        const auto [owner, entry] = router.route(top + done / columns, left + done % columns, value);
        outgoing[owner].push_back(entry);
      }
    });
    if (done < rows * columns) return true;
    done = 0;
    chunk += router.comm.size();
    if (progress) progress(std::min(1.0, static_cast<double>(chunk) / static_cast<double>(chunks)));
    return chunk < chunks;
  };
  deliver_in_rounds(router.comm, fill, store);
}

/// Puts a block's entries in order of sample and variable, and sums repeats.
class BlockSorter {
 public:
  /// False if they were in order already.
  bool sort(Triplets& entries, Index first_sample, Index samples) {
    const auto is_out_of_order = [](const Triplet& a, const Triplet& b) {
      return std::pair(a.row, a.column) >= std::pair(b.row, b.column);
    };
    if (std::ranges::adjacent_find(entries, is_out_of_order) == entries.end()) return false;
    Indices starts(samples + 1);
    for (const Triplet& entry : entries) ++starts[entry.row - first_sample + 1];
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    variables_.resize(entries.size());
    values_.resize(entries.size());
    Indices next = starts;
    for (const Triplet& entry : entries) {
      const Index place = next[entry.row - first_sample]++;
      variables_[place] = entry.column;
      values_[place] = entry.value;
    }
    SampleRows rows{first_sample, starts, variables_, values_};
    sorter_.sort(rows);
    entries.resize(starts.back());
    for (Index row = 0; row < samples; ++row) {
      for (Index i = starts[row]; i < starts[row + 1]; ++i)
        entries[i] = {static_cast<std::int32_t>(first_sample + row), variables_[i], values_[i]};
    }
    return true;
  }

 private:
  std::vector<std::int32_t> variables_;
  Vector values_;
  RowSorter sorter_;
};

class SortedStream final : public EvenStream {
 public:
  /// The blocks of `kept` count only the samples that are kept of `in_file`.
  SortedStream(const Streaming& kept, Kept in_file, Index height, const FileMatrix& matrix)
      : EvenStream(kept, height),
        in_file_(std::move(in_file)),
        source_(matrix.values),
        is_sparse_(sparse_entries_of(matrix).has_value()) {}

  bool is_sparse() const override { return is_sparse_; }

  void open(const std::function<void(double)>& progress) const override {
    if (store_) return;
    EvenStream::open(progress);
    const Communicator& comm = streaming().comm;
    const bool by_sample = streaming().lines_are_samples;
    BlockRouter router{
        comm,      by_sample ? in_file_ : streaming().variables, by_sample ? streaming().variables : in_file_,
        by_sample, static_cast<std::uint32_t>(height()),         {}};
    std::vector<std::uint32_t> lists;
    for (Index block = 0; block < blocks(); ++block) {
      router.owners.push_back(static_cast<int>((streaming().first_block + block) % comm.size()));
      lists.push_back(static_cast<std::uint32_t>(list_of(block)));
    }
    auto store =
        std::make_unique<BlockStore>(list_of(blocks() - 1) + 1, streaming().sizes.held_bytes, streaming().scratch);
    const StoreEntries add = [&](const Triplets& piece) {
      for (const Triplet& entry : piece) {
        if (entry.value != 0) store->add(lists[router.block_of(entry)], entry);
      }
    };
    constexpr double kShareOfReading = 0.7;
    const auto report = [&](double fraction) {
      if (progress) progress(fraction);
    };
    const ReadProgress report_reading = [&](double fraction) { report(kShareOfReading * fraction); };
    std::visit([&](const auto& source) { deliver_entries(router, source, add, report_reading); }, source_);
    comm.agree([&] {
      store->finish();
      BlockSorter sorter;
      Triplets entries;
      for (Index block = 0; block < blocks(); ++block) {
        if (router.owners[block] != comm.rank()) continue;
        store->read(list_of(block), entries);
        if (sorter.sort(entries, first_sample(block), first_sample(block + 1) - first_sample(block)))
          store->replace(list_of(block), entries);
        report(kShareOfReading +
               (1 - kShareOfReading) * static_cast<double>(block + 1) / static_cast<double>(blocks()));
      }
    });
    store_ = std::move(store);
  }

  void read(Index block, const Visit& visit) const override {
    const Communicator& comm = streaming().comm;
    if (!store_ || (streaming().first_block + block) % comm.size() != comm.rank())
      throw RunError("internal error: a block was read before it was sorted, or by a rank that does not hold it");
    PieceBuilder pieces(first_sample(block), streaming().sizes.piece_entries, visit);
    Index sample = first_sample(block);
    Index count = 0;
    const auto move_on_to = [&](Index next) {
      for (; sample < next; ++sample, count = 0) pieces.end_row(count);
    };
    store_->for_each_run(list_of(block), [&](std::span<const Triplet> run) {
      for (auto entry = run.begin(); entry != run.end();) {
        move_on_to(entry->row);
        const auto end =
            std::partition_point(entry, run.end(), [&](const Triplet& other) { return other.row == sample; });
        const PieceBuilder::Room room = pieces.make_room(count + (end - entry));
        for (; entry != end; ++entry, ++count) {
          room.variables[count] = entry->column;
          room.values[count] = entry->value;
        }
      }
    });
    move_on_to(first_sample(block + 1));
    pieces.flush();
  }

 private:
  /// A block's place among those of its rank.
  Index list_of(Index block) const { return block / streaming().comm.size(); }

  Kept in_file_;
  decltype(FileMatrix::values) source_;
  bool is_sparse_;
  mutable std::unique_ptr<BlockStore> store_;
};

}  // namespace

SharedStream sorted_stream(const Streaming& streaming, const FileMatrix& matrix) {
  const std::optional<Index> entries = sparse_entries_of(matrix);
  const double values = static_cast<double>(streaming.samples.size()) * static_cast<double>(streaming.variables.size());
  Streaming kept = streaming;
  kept.samples = Kept(streaming.samples.count());
  return std::make_shared<SortedStream>(
      kept, streaming.samples, streaming.block_height(entries ? static_cast<double>(*entries) : values), matrix);
}

}  // namespace spca
