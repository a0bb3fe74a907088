#include "analysis/transform.hpp"

#include "linalg/linear_algebra.hpp"

namespace spca {

Reconstruction::Reconstruction(const Communicator& comm, const Partition& partition, const Recipe& recipe,
                               const std::vector<SparseVector>& loadings, const Matrix& scores)
    : recipe_(recipe), first_(partition.first()), own_loadings_(std::ssize(loadings), partition.count()) {
  for (Index l = 0; l < own_loadings_.rows(); ++l) {
    for (Index j = 0; j < loadings[l].size(); ++j) {
      own_loadings_(l, loadings[l].indices[j] - first_) = loadings[l].values[j];
    }
  }
  Matrix gram = multiply_transposed(own_loadings_, own_loadings_);
  comm.allreduce_sum(gram.values());
  const Spectrum spectrum = symmetric_spectrum(gram);
  Matrix rotated = multiply(scores, spectrum.vectors);
  for (Index j = 0; j < rotated.columns(); ++j) {
    scale(rotated.column(j), spectrum.values[j] > 1e-12 ? 1 / spectrum.values[j] : 0);
  }
  coefficients_ = multiply_transposed(rotated, spectrum.vectors);
}

void Reconstruction::fill_column(Index own, std::span<double> out) const {
  const Index i = own - first_;
  const Vector column = multiply(coefficients_, own_loadings_.column(i));
  for (std::size_t row = 0; row < out.size(); ++row) {
    out[row] = recipe_.centers[i] + recipe_.scales[i] * column[row];
  }
}

}  // namespace spca
