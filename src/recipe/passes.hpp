#pragma once

#include "parallel/communicator.hpp"
#include "parallel/journal.hpp"
#include "spca/methods/result.hpp"
#include "storage/sample_stream.hpp"

namespace spca {

/// Passes over a stream, in rounds in which each thread of each rank reads one block. All are collective, and agree on
/// errors.
struct Passes {
  Communicator comm;
  std::shared_ptr<const SampleStream> stream;
  ProgressCallback progress = {};
  Journal* journal = nullptr;
  int threads = 1;

  /// `end_round(blocks done)` follows each round on every rank.
  void run(const std::string& stage, const std::function<void(int thread, SampleRows&)>& visit,
           const std::function<void(Index)>& end_round = {}, Index first_block = 0) const;

  /// What one thread adds to.
  struct Share {
    int thread;
    std::span<double> sums;
  };

  /// `sums` start at zero, and end as the totals of what `visit` has added on all ranks. `flush` adds what it has held
  /// back. With a journal, the pass resumes where it stopped, and `stage` is its name there. `migrate` brings saved
  /// sums to their present layout.
  void add_up(const std::string& stage, std::span<double> sums,
              const std::function<void(const Share&, SampleRows&)>& visit,
              const std::function<void(const Share&)>& flush = {},
              const std::function<Vector(Vector)>& migrate = {}) const;

  /// Visits the first blocks, until they have held at least this many samples. Returns how many they held.
  Index visit_first(Index samples, const SampleStream::Visit& visit) const;
};

}  // namespace spca
