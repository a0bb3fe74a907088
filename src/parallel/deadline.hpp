#pragma once

#include <algorithm>

#include "core/stopwatch.hpp"
#include "parallel/communicator.hpp"

namespace spca {

/// A time limit that all ranks read alike. Its members are collective.
class Deadline {
 public:
  Deadline(const Communicator& comm, double seconds) : comm_(comm), seconds_(seconds) {}

  const Communicator& comm() const { return comm_; }
  double elapsed() const { return comm_.allreduce_max(clock_.seconds()); }
  double remaining() const {
    const double left = std::max(seconds_ - elapsed(), 0.0);
    fell_short_ |= left == 0;
    return left;
  }
  bool passed() const { return remaining() == 0; }
  /// A new limit, at this share of the time that is left.
  Deadline share(double fraction) const { return {comm_, fraction * remaining()}; }

  /// Whether a step that cannot be interrupted fits, at a modest 10 Gflop/s on each of `ranks`.
  bool affords(double flops, int ranks) const { return allows(flops / 1e10 / ranks); }
  bool allows(double seconds) const {
    const bool fits = seconds < remaining();
    fell_short_ |= !fits;
    return fits;
  }
  void mark_short() const { fell_short_ = true; }
  /// Whether any of these has found too little time.
  bool fell_short() const { return fell_short_; }

 private:
  Communicator comm_;
  double seconds_;
  Stopwatch clock_;
  mutable bool fell_short_ = false;
};

}  // namespace spca
