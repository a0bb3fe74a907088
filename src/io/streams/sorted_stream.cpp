#include <numeric>

#include "io/streams/block_store.hpp"
#include "io/streams/delivery.hpp"
#include "io/streams/piece_builder.hpp"
#include "io/streams/row_sorter.hpp"
#include "io/streams/streaming.hpp"

namespace spca {
namespace {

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
    // A table is quicker than a second division for each entry.
    std::vector<int> owners;
    std::vector<std::uint32_t> lists;
    for (Index block = 0; block < blocks(); ++block) {
      owners.push_back(owner_of(block));
      lists.push_back(static_cast<std::uint32_t>(list_of(block)));
    }
    const auto block_of = [samples = static_cast<std::uint32_t>(height())](const Triplet& entry) {
      return static_cast<std::uint32_t>(entry.row) / samples;
    };
    const auto route = [&](Index sample, Index variable, double value) {
      const Triplet entry{static_cast<std::int32_t>(sample), static_cast<std::int32_t>(variable), value};
      return std::pair(owners[block_of(entry)], entry);
    };
    auto store =
        std::make_unique<BlockStore>(list_of(blocks() - 1) + 1, streaming().sizes.held_bytes, streaming().scratch);
    const StoreEntries add = [&](const Triplets& piece) {
      for (const Triplet& entry : piece) {
        if (entry.value != 0) store->add(lists[block_of(entry)], entry);
      }
    };
    constexpr double kShareOfReading = 0.7;  // Of the time; sorting takes the rest.
    const auto report = [&](double fraction) {
      if (progress) progress(fraction);
    };
    const KeptPart part(in_file_, streaming().variables, streaming().lines_are_samples);
    const auto report_reading = [&](double fraction) { report(kShareOfReading * fraction); };
    std::visit([&](const auto& source) { Delivery(comm, part, route, add, report_reading).from(source); }, source_);
    comm.agree([&] {
      store->finish();
      BlockSorter sorter;
      Triplets entries;
      for (Index block = 0; block < blocks(); ++block) {
        if (owners[block] != comm.rank()) continue;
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
    if (!store_ || owner_of(block) != streaming().comm.rank())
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
  int owner_of(Index block) const {
    return static_cast<int>((streaming().first_block + block) % streaming().comm.size());
  }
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
