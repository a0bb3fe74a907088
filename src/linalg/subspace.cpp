#include "linalg/subspace.hpp"

#include <cmath>

namespace spca {

Matrix new_directions(Matrix block, const Matrix& basis) {
  for (Index j = 0; j < block.columns(); ++j) normalize(block.column(j));
  // The second round restores what cancellation cost the first.
  for (const double shortest : {1e-6, 0.5}) {
    if (basis.columns() > 0) add_scaled(block.values(), -1, multiply(basis, transpose_multiply(basis, block)).values());
    const Spectrum lengths = symmetric_spectrum(inner_gram(block));
    Matrix mix;
    for (Index j = 0; j < block.columns(); ++j) {
      if (lengths.values[j] <= square(shortest)) continue;
      mix.append(lengths.vectors.column(j));
      scale(mix.column(mix.columns() - 1), 1 / std::sqrt(lengths.values[j]));
    }
    if (mix.columns() == 0) return {block.rows(), 0};
    block = multiply(block, mix);
  }
  return block;
}

Spectrum ritz_pairs(const Matrix& symmetric, const Matrix& start, Index steps) {
  Matrix basis;
  Matrix images;
  Matrix block = start;
  for (Index step = 0; step <= steps; ++step) {
    const Matrix added = new_directions(std::move(block), basis);
    if (added.columns() == 0) break;
    block = multiply(symmetric, added);
    for (Index j = 0; j < added.columns(); ++j) {
      basis.append(added.column(j));
      images.append(block.column(j));
    }
  }
  Spectrum pairs = symmetric_spectrum(transpose_multiply(basis, images));
  pairs.vectors = multiply(basis, pairs.vectors);
  return pairs;
}

}  // namespace spca
