#pragma once

#include <cstdint>
#include <functional>
#include <span>

#include "core/matrix.hpp"

namespace spca {

/// Consecutive samples, as compressed rows. Within a row the variables rise strictly. A zero may be listed or not, and
/// a missing value is NaN. Whoever is given the rows may overwrite them.
struct SampleRows {
  Index first = 0;
  std::span<Index> starts;  ///< One more than there are rows; the first is 0.
  std::span<std::int32_t> variables;
  std::span<double> values;

  Index count() const { return std::ssize(starts) - 1; }
};

/// A matrix that is read a block of samples at a time, as often as is needed, in memory that does not grow with the
/// samples. The blocks are the same on any number of ranks, and go to the ranks in turn.
class SampleStream {
 public:
  using Visit = std::function<void(SampleRows& rows)>;

  virtual ~SampleStream() = default;

  virtual Index samples() const = 0;
  virtual Index variables() const = 0;
  /// Whether the file holds only non-zeros.
  virtual bool is_sparse() const = 0;
  virtual Index blocks() const = 0;
  /// A block holds the samples from its own first up to the next one's, and may hold none.
  virtual Index first_sample(Index block) const = 0;

  /// Collective; call it before a pass. A source that is not stored by samples is sorted into blocks the first time.
  virtual void open(const std::function<void(double fraction)>& /*progress*/) const {}
  /// Says that more than one pass will follow, so that a source which is dear to read may keep what it has read.
  virtual void keep_for_later_passes() const {}
  /// Collective; call it after a pass. It refuses a source that has changed.
  virtual void close() const {}

  /// Gives the block's samples in order, in pieces that fit in the cache. Only rank `block % ranks` may call it, and
  /// it does not communicate.
  virtual void read(Index block, const Visit& visit) const = 0;
};

}  // namespace spca
