#pragma once

#include "linalg/linear_algebra.hpp"
#include "parallel/communicator.hpp"
#include "spca/methods/options.hpp"

namespace spca {

/// The symmetric eigensolver of the greedy methods, the bounds and the covariance factor. Every rank passes the whole
/// matrix and gets the same answer, whose residual has been checked.
class Eigensolver {
 public:
  Eigensolver(const Communicator& comm, EigensolverChoice choice) : comm_(comm), choice_(choice) {}

  Eigenpair top(const Matrix& a);
  Spectrum all(const Matrix& a) { return solve(a, EigenRange::all); }

  /// A number that no eigenvalue exceeds, just above the largest. A residual shows only that a value is some
  /// eigenvalue; a Cholesky factor of ceiling · I − A shows that none is above it.
  double ceiling(const Matrix& a);

  /// "scalapack" once any answer has come from it, and "lapack" until then.
  const char* used() const { return used_scalapack_ ? "scalapack" : "lapack"; }

 private:
  Spectrum solve(const Matrix& a, EigenRange range);
  bool holds(const Matrix& a, const Spectrum& spectrum) const;

  Communicator comm_;
  EigensolverChoice choice_;
  bool used_scalapack_ = false;
};

}  // namespace spca
