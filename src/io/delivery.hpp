#pragma once

#include "io/line_cursor.hpp"
#include "storage/sparse_storage.hpp"

// How a file's entries reach the ranks that own them. A router has `comm`, the kept `lines` and `places`,
// has(line, place), and route(line, place, value), which gives the owner and the entry as the owner wants it.
// All are collective, and agree on errors.
namespace spca {

using Triplets = std::vector<Triplet>;
using StoreEntries = std::function<void(const Triplets&)>;
/// Told how much of its own reading a rank has done. It must not communicate.
using ReadProgress = std::function<void(double fraction)>;

/// In each round, fill(outgoing) adds entries for each rank, and says whether this rank has more.
inline void deliver_in_rounds(const Communicator& comm, const std::function<bool(std::vector<Triplets>&)>& fill,
                              const StoreEntries& store) {
  std::vector<Triplets> outgoing(comm.size());
  for (bool has_more = true; comm.allreduce_or(has_more);) {
    for (Triplets& piece : outgoing) piece.clear();
    comm.agree([&] { has_more = has_more && fill(outgoing); });
    const Triplets received = comm.size() == 1 ? Triplets() : comm.alltoallv(outgoing);
    comm.agree([&] { store(comm.size() == 1 ? outgoing[0] : received); });
  }
}

/// Each rank reads a share of the lines.
template <class Router>
void deliver_entries(const Router& router, const CompressedSource& source, const StoreEntries& store,
                     const ReadProgress& progress = {}) {
  const Partition shares = Partition::even(router.comm, router.lines.count());
  std::optional<LineCursor> cursor;
  const auto fill = [&](std::vector<Triplets>& outgoing) {
    if (!cursor) cursor.emplace(LineCursor::over_share(source, router.places.size(), router.lines, shares));
    cursor->read(true, [&](Index line, Index place, double value) {
      if (!router.has(line, place)) return;
      const auto [owner, entry] = router.route(line, place, value);
      outgoing[owner].push_back(entry);
    });
    if (progress) progress(cursor->fraction_done());
    return !cursor->done();
  };
  deliver_in_rounds(router.comm, fill, store);
}

/// Rank 0 parses.
template <class Router>
void deliver_entries(const Router& router, const EntrySource& source, const StoreEntries& store,
                     const ReadProgress& progress = {}) {
  const Communicator& comm = router.comm;
  const std::size_t batch = std::clamp((1 << 20) / comm.size(), 256, 1 << 14);
  const double expected = source.sparse_entries
                              ? static_cast<double>(*source.sparse_entries)
                              : static_cast<double>(router.lines.size()) * static_cast<double>(router.places.size());
  const auto produce = [&](const auto& send) {
    std::vector<Triplets> outgoing(comm.size());
    Index seen = 0;
    source.read([&](Index line, Index place, double value) {
      ++seen;
      if (!router.has(line, place)) return;
      const auto [owner, entry] = router.route(line, place, value);
      outgoing[owner].push_back(entry);
      if (outgoing[owner].size() < batch) return;
      send(owner, outgoing[owner]);
      outgoing[owner].clear();
      if (progress) progress(std::min(1.0, static_cast<double>(seen) / expected));
    });
    for (int rank = 0; rank < comm.size(); ++rank) send(rank, outgoing[rank]);
  };
  comm.scatter_in_turn<Triplets>(produce, store);
}

}  // namespace spca
