#include "methods/search/loss.hpp"

#include <cmath>

#include "core/orthonormal_basis.hpp"

namespace spca {

double absolute_sum(const DataMatrix& a, Values product) {
  const Vector& factors = a.local().row_factors();
  double total = 0;
  for (std::size_t i = 0; i < product.size(); ++i) total += std::abs(product[i]) * (factors.empty() ? 1 : factors[i]);
  return total;
}

void take_signs(std::span<double> product, Values row_factors) {
  const double noise = 1e-11 * norm(product) / std::sqrt(static_cast<double>(product.size()));
  for (double& value : product) value = std::abs(value) <= noise ? 0 : std::copysign(1.0, value);
  scale_each(product, row_factors);
}

double value_attained(const SearchProblem& problem, Values product, double squares) {
  if (problem.dimensions > 1 || squares == 0) return squares;
  return problem.loss == Loss::absolute ? absolute_sum(problem.a, product) / std::sqrt(squares)
                                        : dot(product, product) / squares;
}

void step_on_x(const SearchProblem& problem, Matrix& products) {
  // A column that those before it explain to this share becomes zero.
  constexpr double kLeastNewShare = 1e-7;
  OrthonormalBasis basis;
  for (Index l = 0; l < products.columns(); ++l) {
    const std::span<double> x = products.column(l);
    if (problem.loss == Loss::absolute) {
      take_signs(x, problem.a.local().row_factors());
    } else if (problem.dimensions == 1) {
      normalize(x);
    } else {
      if (l % problem.dimensions == 0) basis = OrthonormalBasis();
      const bool is_new = basis.extend(to_vector(x), kLeastNewShare * norm(x)) > 0;
      std::ranges::fill(x, 0);
      if (is_new) add_scaled(x, 1, basis.vectors().column(basis.size() - 1));
    }
  }
}

void deflate_by_signs(DataMatrix& a, const SparseVector& z) {
  const Vector y = a.times(z);
  Vector x = y;
  take_signs(x, a.local().row_factors());
  if (dot(x, y) == 0) return;
  scale(x, 1 / dot(x, y));
  a.subtract(y, a.transpose_times(x, a.own_live()));
}

}  // namespace spca
