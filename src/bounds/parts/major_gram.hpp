#pragma once

#include "matrix/data_matrix.hpp"
#include "parallel/deadline.hpp"
#include "parallel/eigensolver.hpp"

namespace spca {

/// Σ on the *major* variables of a matrix, which are those of the largest variances. It is formed once, and serves
/// every matrix that comes from this one by projecting scores out. The matrix must outlive this. All is collective.
class MajorGram {
 public:
  explicit MajorGram(const DataMatrix& a) : a_(a) {}

  /// Takes in the variables whose variance is above `wanted`, or as many as the time and the memory allow. Returns
  /// whether that has left out none above `needed`.
  bool prepare(double wanted, double needed, Eigensolver& eigensolver, const Deadline& deadline);
  /// `deflated` without the minor variables. Its entries of Σ need no pass.
  DataMatrix restricted(const DataMatrix& deflated) const;

 private:
  const DataMatrix& a_;
  Indices variables_;  ///< Ascending.
  std::shared_ptr<const Matrix> sigma_;
  double largest_left_out_ = HUGE_VAL;
};

}  // namespace spca
