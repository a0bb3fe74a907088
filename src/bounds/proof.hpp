#pragma once

#include <limits>

#include "methods/common/refit.hpp"
#include "methods/common/schur_complement.hpp"
#include "methods/common/task.hpp"
#include "parallel/deadline.hpp"

namespace spca {

/// φ(ρ) ≤ intercept, so no k variables explain more than intercept + ρk, whatever k is.
struct BoundLine {
  double intercept;
  double rho;

  double at(Index k) const { return intercept + rho * static_cast<double>(k); }
};

struct SharedWork;

/// The work on max ‖Az‖² over unit z with k non-zeros: the best answer known, and the least bound. It is the same
/// on every rank, and the bound is true at every moment.
class Proof {
 public:
  /// What a checkpoint keeps of it.
  struct Standing {
    Refit incumbent;
    double bound = 0;

    void fields(auto& visit) { visit(incumbent, bound); }
  };

  /// Work stops at the relative gap `goal`, or at the options' if that is wider.
  Proof(const DataMatrix& a, const Task& task, Refit incumbent, double goal = kOptimalityGap / 2);

  /// Widens the allowance for rounding, for a matrix that is this complement's.
  void allow_for(const SchurComplement& complement);

  /// With the proofs about this matrix, or about one from which it came by projecting scores out.
  void share(std::shared_ptr<SharedWork> work) { shared_ = std::move(work); }
  SharedWork& shared() const { return *shared_; }

  const DataMatrix& matrix() const { return a_; }
  const Task& task() const { return task_; }
  Index k() const { return task_.k; }
  const Refit& incumbent() const { return incumbent_; }
  /// A support that cannot pass this value may be set aside.
  double to_beat() const { return incumbent_.value * (1 + 1e-9); }

  /// Without the allowance for rounding. Supports that were set aside may come up to to_beat().
  double raw_bound() const { return std::max(least_, to_beat()); }
  double bound() const { return raw_bound() * (1 + 1e-9) + allowance_; }
  double allowance() const { return allowance_; }
  bool is_closed() const { return raw_bound() <= to_beat() * (1 + goal_); }
  double goal() const { return goal_; }

  /// Takes in a bound on all the supports that have not been set aside, among which the incumbent's must be.
  /// Throws RunError if it is below the incumbent, now or later.
  void lower_to(double bound);
  /// Climbs from these directions over the samples, and keeps the end if it is better.
  void try_directions(const Matrix& directions);
  void try_support(IndexSpan variables);

  Standing standing() const { return {incumbent_, least_}; }
  void resume(Standing standing);
  /// Every gain is recorded in `frame` from now on, before any other record can rest on it.
  void keep_in(Frame* frame) { frame_ = frame; }

 private:
  void offer(Refit found);
  void verify() const;

  const DataMatrix& a_;
  Task task_;
  Refit incumbent_;
  double goal_;
  double least_ = std::numeric_limits<double>::infinity();
  double reach_;  ///< √ of the sum of the k largest variances before deflation.
  double allowance_;
  Frame* frame_ = nullptr;
  std::shared_ptr<SharedWork> shared_;
};

}  // namespace spca
