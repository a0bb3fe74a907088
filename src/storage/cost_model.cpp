#include "storage/cost_model.hpp"

#include <algorithm>
#include <cmath>

namespace spca {
namespace {

// A core's share of a busy node's memory bandwidth, and a cluster's network.
constexpr double kMemoryBytesPerSecond = 5e9;
constexpr double kNetworkBytesPerSecond = 5e9;
constexpr double kLatencySeconds = 2e-6;

// A fit takes W / R + S on R ranks, so up to W / S of them are busy for at least half the time. These figures round
// those that benchmarks/scaling.py fits.
constexpr double kSharedSecondsPerValue = 1e-8;
constexpr double kUnsharedSeconds = 0.15;
constexpr double kUnsharedSecondsPerSample = 7e-5;
constexpr double kSharedSecondsPerStreamedValue = 2e-8;
constexpr double kUnsharedSecondsOfStream = 0.6;

/// An allreduce and a broadcast of a vector over the samples, each by a tree.
double message_seconds(double ranks, Index samples) {
  return 2 * std::ceil(std::log2(ranks)) *
         (kLatencySeconds + 8 * static_cast<double>(samples + 2) / kNetworkBytesPerSecond);
}

}  // namespace

Advice advise(Index samples, Index variables, Index values, Index matrix_bytes, const Footprint& footprint,
              double node_memory) {
  const auto bytes = static_cast<double>(matrix_bytes);
  const auto reading_seconds = [&](double ranks) { return bytes / ranks / kMemoryBytesPerSecond; };
  const double overhead = footprint.per_rank;
  const double unshared = kUnsharedSeconds + kUnsharedSecondsPerSample * static_cast<double>(samples);
  double ranks = std::clamp(std::floor(kSharedSecondsPerValue * static_cast<double>(values) / unshared), 1.0,
                            static_cast<double>(variables));
  ranks = std::max(ranks, std::ceil(footprint.shared / std::max(node_memory - overhead, node_memory / 2)));
  const double per_rank = footprint.shared / ranks + overhead;
  return {static_cast<Index>(std::ceil(ranks / std::max(std::floor(node_memory / per_rank), 1.0))),
          static_cast<Index>(ranks), per_rank, reading_seconds(ranks) + message_seconds(ranks, samples)};
}

Advice advise_tall(Index entries, Index order, const Footprint& footprint, double node_memory) {
  constexpr double kEntriesPerSecond = 1e8;
  const double seconds = static_cast<double>(entries) / kEntriesPerSecond;
  const double ranks =
      std::clamp(std::floor(kSharedSecondsPerStreamedValue * static_cast<double>(entries) / kUnsharedSecondsOfStream),
                 1.0, 1000.0);
  const double per_rank = footprint.per_rank + footprint.shared / ranks;
  return {static_cast<Index>(std::ceil(ranks / std::max(std::floor(node_memory / per_rank), 1.0))),
          static_cast<Index>(ranks), per_rank, seconds / ranks + message_seconds(ranks, order * order)};
}

}  // namespace spca
