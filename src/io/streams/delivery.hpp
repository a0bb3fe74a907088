#pragma once

#include <cassert>

#include "core/buffer.hpp"
#include "io/streams/cursors.hpp"
#include "storage/sample_stream.hpp"
#include "storage/sparse_storage.hpp"

namespace spca {

using Triplets = std::vector<Triplet>;
using StoreEntries = std::function<void(const Triplets&)>;

/// The dense values that a rank reads between exchanges: a few megabytes, beside which the latency is small.
inline constexpr Index kValuesPerRound = Index{1} << 18;

/// Takes the kept entries of any source to the ranks that own them. route(sample, variable, value) gives the owner, and
/// the entry as the owner wants it. Each `from` is collective, and agrees on errors.
template <class Route>
class Delivery {
 public:
  /// `progress` is told how much of its own reading a rank has done. It must not communicate.
  Delivery(
      const Communicator& comm, const KeptPart& part, Route route, StoreEntries store,
      std::function<void(double fraction)> progress = [](double /*fraction*/) {})
      : comm_(comm), part_(part), route_(route), store_(std::move(store)), progress_(std::move(progress)) {}

  /// Each rank reads a share of the lines.
  void from(const CompressedSource& source) {
    std::optional<LineCursor> cursor;
    in_rounds([&] {
      if (!cursor) cursor.emplace(source, part_, Partition::even(comm_, part_.lines.count()));
      cursor->read(true, [&](Index line, Index place, double value) { post_if_kept(line, place, value); });
      progress_(cursor->fraction_done());
      return !cursor->done();
    });
  }

  /// Rank 0 parses.
  void from(const EntrySource& source) {
    // It holds a batch for every rank, so many ranks share one budget, down to what is worth a message.
    constexpr int kHeldEntries = 1 << 20;
    constexpr int kLeastBatch = 1 << 8;
    constexpr int kLargestBatch = 1 << 14;
    const std::size_t batch = std::clamp(kHeldEntries / comm_.size(), kLeastBatch, kLargestBatch);
    const double expected = source.sparse_entries
                                ? static_cast<double>(*source.sparse_entries)
                                : static_cast<double>(part_.lines.size()) * static_cast<double>(part_.places.size());
    const auto produce = [&](const auto& send) {
      Index seen = 0;
      source.read([&](Index line, Index place, double value) {
        ++seen;
        const int owner = post_if_kept(line, place, value);
        if (owner < 0 || outgoing_[owner].size() < batch) return;
        send(owner, outgoing_[owner]);
        outgoing_[owner].clear();
        progress_(std::min(1.0, static_cast<double>(seen) / expected));
      });
      for (int rank = 0; rank < comm_.size(); ++rank) send(rank, outgoing_[rank]);
    };
    comm_.scatter_in_turn<Triplets>(produce, store_);
  }

  /// Each rank parses its own lines. Zeros are left out.
  void from(const SequentialSource& source) {
    const Index length = part_.places.count();
    const Index first = part_.lines.place(source.first_line);
    const Index end = part_.lines.place(source.first_line + source.lines);
    std::optional<BlockParser> parser;
    Vector block;
    Index line = first;
    in_rounds([&] {
      if (line == end) return false;
      if (!parser) parser.emplace(source, part_);
      parser->parse(std::clamp<Index>(kValuesPerRound / length, 1, end - line), block);
      for (auto values = block.begin(); values != block.end(); values += length, ++line) {
        for (Index place = 0; place < length; ++place) {
          if (values[place] != 0) post(line, place, values[place]);
        }
      }
      progress_(static_cast<double>(line - first) / static_cast<double>(end - first));
      return line < end;
    });
  }

  /// The ranks take the chunks in turn, and pass each on a part at a time. Zeros are left out.
  void from(const DenseSource& source) {
    assert(source.chunk.size() == 2);
    const Index height = std::min(source.chunk[0], part_.lines.size());
    const Index width = std::min(source.chunk[1], part_.places.size());
    const Index across = (part_.places.size() + width - 1) / width;
    const Index chunks = across * ((part_.lines.size() + height - 1) / height);
    Index chunk = comm_.rank();
    Index done = 0;
    Buffer buffer;
    in_rounds([&] {
      if (chunk >= chunks) return false;
      const Index top = chunk / across * height;
      const Index left = chunk % across * width;
      const Index rows = std::min(height, part_.lines.size() - top);
      const Index columns = std::min(width, part_.places.size() - left);
      if (buffer.as<void>() == nullptr) buffer = Buffer(height * width * element_bytes(source.type));
      if (done == 0) source.read(top, left, rows, columns, buffer.as<void>());
      visit_type(source.type, [&]<class T>(T /*zero*/) {
        for (const Index end = std::min(rows * columns, done + kValuesPerRound); done < end; ++done) {
          const T value = buffer.as<T>()[done];
          if (value != 0) post_if_kept(top + done / columns, left + done % columns, value);
        }
      });
      if (done < rows * columns) return true;
      done = 0;
      chunk += comm_.size();
      progress_(std::min(1.0, static_cast<double>(chunk) / static_cast<double>(chunks)));
      return chunk < chunks;
    });
  }

  /// Each rank reads its own blocks.
  void from(const SampleStream& stream) {
    assert(part_.is_all() && part_.lines_are_samples);
    stream.open({});
    Index block = comm_.rank();
    in_rounds([&] {
      if (block >= stream.blocks()) return false;
      stream.read(block, [&](const SampleRows& rows) {
        for (Index row = 0; row < rows.count(); ++row) {
          for (Index i = rows.starts[row]; i < rows.starts[row + 1]; ++i)
            post(rows.first + row, rows.variables[i], rows.values[i]);
        }
      });
      block += comm_.size();
      return block < stream.blocks();
    });
  }

 private:
  /// The line and the place count only those that are kept. Returns the owner.
  int post(Index line, Index place, double value) {
    const bool by_sample = part_.lines_are_samples;
    const auto [owner, entry] = route_(by_sample ? line : place, by_sample ? place : line, value);
    outgoing_[owner].push_back(entry);
    return owner;
  }

  /// These count all in the file. Returns the owner, or −1.
  int post_if_kept(Index line, Index place, double value) {
    return part_.has(line, place) ? post(part_.lines.place(line), part_.places.place(place), value) : -1;
  }

  /// In each round, `read` posts some entries, and says whether this rank has more.
  void in_rounds(const std::function<bool()>& read) {
    for (bool has_more = true; comm_.allreduce_or(has_more);) {
      for (Triplets& piece : outgoing_) piece.clear();
      comm_.agree([&] { has_more = has_more && read(); });
      const Triplets received = comm_.size() == 1 ? Triplets() : comm_.alltoallv(outgoing_);
      comm_.agree([&] { store_(comm_.size() == 1 ? outgoing_[0] : received); });
    }
  }

  const Communicator& comm_;
  KeptPart part_;
  Route route_;
  StoreEntries store_;
  std::function<void(double)> progress_;
  std::vector<Triplets> outgoing_ = std::vector<Triplets>(comm_.size());
};

}  // namespace spca
