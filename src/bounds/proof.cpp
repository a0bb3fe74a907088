#include "bounds/proof.hpp"

#include <algorithm>

#include "bounds/shared_work.hpp"
#include "core/checks.hpp"
#include "core/ties.hpp"
#include "methods/search/search.hpp"
#include "parallel/top_k.hpp"

namespace spca {

Proof::Proof(const DataMatrix& a, const Task& task, Refit incumbent, double goal)
    : a_(a),
      task_(task),
      incumbent_(std::move(incumbent)),
      goal_(std::max(goal, task.options.gap.value_or(0) - kOptimalityGap / 2)),
      shared_(std::make_shared<SharedWork>(a)) {
  // Deflation and factoring leave errors in proportion to the columns as they first were.
  reach_ = top_k_norm(a.comm(), a.local().undeflated_norms(), a.partition().first(), task.k);
  allowance_ = 10 * a.resolution() * square(reach_);
}

// The error is at most 2 · resolution · (reach + size)², and (x + y)² ≤ 5x² + 1.25y².
void Proof::allow_for(const SchurComplement& complement) {
  allowance_ += 2.5 * a_.resolution() * square(complement.regression_size(k(), reach_));
}

void Proof::verify() const {
  require_consistent(incumbent_.value, least_ * (1 + 2e-9) + allowance_, "a component exceeds a bound of its proof");
}

void Proof::lower_to(double bound) {
  if (!(bound < least_)) return;
  least_ = bound;
  verify();
  if (frame_ != nullptr) frame_->update(standing());
}

void Proof::offer(Refit found) {
  if (!clearly_above(found.value, incumbent_.value)) return;
  incumbent_ = std::move(found);
  verify();
  if (frame_ != nullptr) frame_->update(standing());
}

void Proof::resume(Standing standing) {
  standing.incumbent.direction = direction_of(a_, standing.incumbent.loading);
  // A stored bound need only cover the supports that beat the stored incumbent.
  const double bound = std::max(standing.bound, standing.incumbent.value);
  offer(std::move(standing.incumbent));
  lower_to(bound);
}

void Proof::try_directions(const Matrix& directions) { offer(search_from(a_, task_, directions)); }

void Proof::try_support(IndexSpan variables) {
  Refit found = refit_support(a_, variables);
  // The climb swaps a variable for an equal one of lower index, so the answer does not depend on who found it.
  try_directions(Matrix(found.direction));
  offer(std::move(found));
}

}  // namespace spca
