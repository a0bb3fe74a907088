#include "methods/signal/panel_model.hpp"

#include "linalg/linear_algebra.hpp"

namespace spca {

Matrix PanelModel::gather(IndexSpan variables) const {
  Matrix all(loadings.rows(), std::ssize(variables));
  for (Index j = 0; j < all.columns(); ++j) {
    if (partition.owns(variables[j]))
      std::ranges::copy(loadings.column(variables[j] - partition.first()), all.column(j).begin());
  }
  comm.allreduce_sum(all.values());
  return all;
}

Vector PanelModel::slopes(const Matrix& y) const { return slopes_of(loadings, y); }

Matrix information_of(const Matrix& loadings) {
  Matrix information = multiply_transposed(loadings, loadings);
  for (Index i = 0; i < information.rows(); ++i) information(i, i) += 1;
  return information;
}

Matrix inverse_columns(const Matrix& information, Index count) {
  Matrix units(information.rows(), count);
  for (Index j = 0; j < count; ++j) units(j, j) = 1;
  return solve(information, std::move(units)).value();
}

Vector slopes_of(const Matrix& loadings, const Matrix& y) {
  const Matrix products = transpose_multiply(y, loadings);
  Vector slopes(products.columns());
  for (Index i = 0; i < products.columns(); ++i) slopes[i] = dot(products.column(i), products.column(i));
  return slopes;
}

}  // namespace spca
