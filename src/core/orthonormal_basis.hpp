#pragma once

#include <functional>

#include "core/matrix.hpp"

namespace spca {

/// What is left of a vector is rounding error if it is under this share of its first length.
inline constexpr double kRoundingShare = 1e-12;

/// Gram–Schmidt in any inner product. It gives the same bits on every processor, so its results may steer all ranks.
class OrthonormalBasis {
 public:
  using InnerProduct = std::function<double(Values, Values)>;
  /// Sums inner products over the ranks, for vectors that are spread over them.
  using AddUp = std::function<void(std::span<double>)>;

  explicit OrthonormalBasis(InnerProduct inner = dot, AddUp add_up = {})
      : inner_(std::move(inner)), add_up_(std::move(add_up)) {}

  const Matrix& vectors() const { return vectors_; }
  Index size() const { return vectors_.columns(); }
  double square_of(Values x) const;

  /// Leaves the part of x that is orthogonal to the basis, and returns the coefficients of what it took away.
  Vector remove_from(std::span<double> x) const;
  /// Takes in that part, and returns its length; or 0 if it is no longer than `shortest`.
  double extend(Vector x, double shortest);
  /// Takes in a unit vector that is already orthogonal.
  void append(Values x) { vectors_.append(x); }

 private:
  InnerProduct inner_;
  AddUp add_up_;
  Matrix vectors_;
};

}  // namespace spca
