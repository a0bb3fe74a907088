#include "analysis/transform.hpp"

#include "linalg/linear_algebra.hpp"

namespace spca {

Matrix scores_of(const PreparedData& data, const std::vector<SparseVector>& loadings) {
  Matrix scores = data.matrix.times(loadings);
  scale(scores.values(), data.unit);
  return scores;
}

Reconstruction::Reconstruction(const PreparedData& data, const std::vector<SparseVector>& loadings,
                               const Matrix& scores)
    : data_(data), own_loadings_(std::ssize(loadings), data.matrix.partition().count()) {
  for (Index l = 0; l < own_loadings_.rows(); ++l) {
    for (Index j = 0; j < loadings[l].size(); ++j) {
      own_loadings_(l, loadings[l].indices[j] - data.matrix.partition().first()) = loadings[l].values[j];
    }
  }
  Matrix gram = multiply_transposed(own_loadings_, own_loadings_);
  data.matrix.comm().sum_each(gram.values());
  const Spectrum spectrum = symmetric_spectrum(gram);
  Matrix rotated = multiply(scores, spectrum.vectors);
  for (Index j = 0; j < rotated.columns(); ++j) {
    scale(rotated.column(j), spectrum.values[j] > 1e-12 ? 1 / spectrum.values[j] : 0);
  }
  coefficients_ = multiply_transposed(rotated, spectrum.vectors);
}

void Reconstruction::fill_column(Index own, std::span<double> out) const {
  const Index i = own - data_.matrix.partition().first();
  const Vector column = multiply(coefficients_, own_loadings_.column(i));
  for (std::size_t row = 0; row < out.size(); ++row) {
    out[row] = data_.standardization.centers[i] + data_.standardization.scales[i] * column[row];
  }
}

}  // namespace spca
