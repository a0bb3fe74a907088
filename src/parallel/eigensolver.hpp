#pragma once

#include "parallel/cyclic_matrix.hpp"
#include "spca/methods/options.hpp"

namespace spca {

/// Ascending values, on every rank, and a vector for each.
struct CyclicSpectrum {
  Vector values;
  CyclicMatrix vectors;
};

/// The symmetric eigensolver of the greedy methods, the bounds and the covariance factor. It checks the residual of
/// each answer. All but `layout` and `used` are collective.
class Eigensolver {
 public:
  Eigensolver(const Communicator& comm, EigensolverChoice choice) : comm_(comm), choice_(choice) {}

  /// For some of its ranks, which have no more memory each than they have here.
  Eigensolver for_team(const Communicator& team);

  /// For ScaLAPACK the ranks share a matrix, and for LAPACK rank 0 holds it.
  CyclicLayout layout(Index order) const;
  /// The largest order at which so many matrices fit in half of their holders' free memory.
  Index largest_order(Index matrices);
  bool has_room(Index order, Index matrices) { return order <= kAlwaysFits || order <= largest_order(matrices); }

  Eigenpair top(const CyclicMatrix& a);
  CyclicSpectrum all(const CyclicMatrix& a) { return solve(a, EigenRange::all); }
  /// A number that no eigenvalue exceeds, just above the largest. A residual shows only that a value is some
  /// eigenvalue; a Cholesky factor of ceiling · I − A shows that none is above it.
  double ceiling(const CyclicMatrix& a);

  // The same for a matrix that every rank holds whole, as it then does the answer.
  Eigenpair top(const Matrix& a) { return top(CyclicMatrix::of_whole(layout(a.rows()), a)); }
  Spectrum all(const Matrix& a);

  /// "scalapack" once any answer has come from it, and "lapack" until then.
  const char* used() const { return used_scalapack_ ? "scalapack" : "lapack"; }

 private:
  /// 2 MB a matrix.
  static constexpr Index kAlwaysFits = 512;

  double free_bytes();
  /// The top pair stands in the first place.
  CyclicSpectrum solve(const CyclicMatrix& a, EigenRange range);

  Communicator comm_;
  EigensolverChoice choice_;
  bool used_scalapack_ = false;
  std::optional<double> free_bytes_;  ///< The least that any rank had when it was first asked.
};

}  // namespace spca
