#include "storage/cost_model.hpp"

#include <algorithm>
#include <cmath>

namespace spca {
namespace {

// A core's share of a busy node's memory bandwidth, and a cluster's network.
constexpr double kMemoryBytesPerSecond = 5e9;
constexpr double kNetworkBytesPerSecond = 5e9;
constexpr double kLatencySeconds = 2e-6;
/// With less than this on a rank, starting the ranks takes longer than the work.
constexpr double kLeastShareBytes = 250e6;

/// An allreduce and a broadcast of a vector over the samples, each by a tree.
double message_seconds(double ranks, Index samples) {
  return 2 * std::ceil(std::log2(ranks)) *
         (kLatencySeconds + 8 * static_cast<double>(samples + 2) / kNetworkBytesPerSecond);
}

}  // namespace

Advice advise(Index samples, Index variables, Index matrix_bytes, const Footprint& footprint, double node_memory) {
  const auto bytes = static_cast<double>(matrix_bytes);
  const auto reading_seconds = [&](double ranks) { return bytes / ranks / kMemoryBytesPerSecond; };
  const double overhead = footprint.per_rank;
  // Screening reads about a tenth of the matrix, and messages should cost no more than a tenth of that.
  double ranks = std::clamp(std::floor(bytes / kLeastShareBytes), 1.0, static_cast<double>(variables));
  while (ranks > 1 && message_seconds(ranks, samples) > 0.01 * reading_seconds(ranks)) ranks = std::floor(0.9 * ranks);
  ranks = std::max(ranks, std::ceil(footprint.shared / std::max(node_memory - overhead, node_memory / 2)));
  const double per_rank = footprint.shared / ranks + overhead;
  return {static_cast<Index>(std::ceil(ranks / std::max(std::floor(node_memory / per_rank), 1.0))),
          static_cast<Index>(ranks), per_rank, reading_seconds(ranks) + message_seconds(ranks, samples)};
}

Advice advise_tall(Index entries, Index order, const Footprint& footprint, double node_memory) {
  constexpr double kEntriesPerSecond = 1e8;
  const double seconds = static_cast<double>(entries) / kEntriesPerSecond;
  // Each rank should have a few seconds of reading, or the fit that follows takes most of the time.
  const double ranks = std::clamp(std::floor(seconds / 3), 1.0, 1000.0);
  const double per_rank = footprint.per_rank + footprint.shared / ranks;
  return {static_cast<Index>(std::ceil(ranks / std::max(std::floor(node_memory / per_rank), 1.0))),
          static_cast<Index>(ranks), per_rank, seconds / ranks + message_seconds(ranks, order * order)};
}

}  // namespace spca
