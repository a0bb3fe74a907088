#include "core/orthonormal_basis.hpp"

#include <cmath>

namespace spca {

double OrthonormalBasis::square_of(Values x) const {
  double product = inner_(x, x);
  if (add_up_) add_up_({&product, 1});
  return product;
}

Vector OrthonormalBasis::remove_from(std::span<double> x) const {
  Vector coefficients(size());
  Vector overlaps(size());
  // The second round restores what cancellation cost the first.
  for (int round = 0; round < 2 && size() > 0; ++round) {
    for (Index j = 0; j < size(); ++j) overlaps[j] = inner_(x, vectors_.column(j));
    if (add_up_) add_up_(overlaps);
    for (Index j = 0; j < size(); ++j) add_scaled(x, -overlaps[j], vectors_.column(j));
    add_scaled(coefficients, 1, overlaps);
  }
  return coefficients;
}

double OrthonormalBasis::extend(Vector x, double shortest) {
  remove_from(x);
  const double length = std::sqrt(square_of(x));
  if (!(length > shortest)) return 0;
  scale(x, 1 / length);
  append(x);
  return length;
}

}  // namespace spca
