#include "parallel/subspace.hpp"

#include <cmath>

namespace spca {

Matrix inner_products(const Communicator& comm, const Matrix& a, const Matrix& b) {
  Matrix products = &a == &b ? inner_gram(a) : transpose_multiply(a, b);
  comm.allreduce_sum(products.values());
  return products;
}

Matrix new_directions(const Communicator& comm, Matrix block, const Matrix& basis) {
  Vector squares;
  for (Index j = 0; j < block.columns(); ++j) squares.push_back(dot(block.column(j), block.column(j)));
  comm.allreduce_sum(squares);
  block = scaled_columns(std::move(block), [&](Index j) { return squares[j] > 0 ? 1 / std::sqrt(squares[j]) : 0; });
  // The second round restores what cancellation cost the first.
  for (const double shortest : {1e-6, 0.5}) {
    if (basis.columns() > 0)
      add_scaled(block.values(), -1, multiply(basis, inner_products(comm, basis, block)).values());
    const Matrix gram = inner_products(comm, block, block);
    const Matrix mix = comm.from_root([&] {
      const Spectrum lengths = symmetric_spectrum(gram);
      Matrix kept;
      for (Index j = 0; j < gram.columns(); ++j) {
        if (lengths.values[j] <= square(shortest)) continue;
        kept.append(lengths.vectors.column(j));
        scale(kept.column(kept.columns() - 1), 1 / std::sqrt(lengths.values[j]));
      }
      return kept;
    });
    if (mix.columns() == 0) return {block.rows(), 0};
    block = multiply(block, mix);
  }
  return block;
}

Spectrum ritz_pairs(const CyclicMatrix& symmetric, const Matrix& start, Index steps, Index most) {
  const CyclicLayout& layout = symmetric.layout();
  Matrix basis;
  Matrix images;
  Matrix block = start;
  for (Index step = 0; step <= steps; ++step) {
    const Matrix added = new_directions(layout.comm(), std::move(block), basis);
    if (added.columns() == 0) break;
    block = symmetric.transpose_times_dealt(added);
    for (Index j = 0; j < added.columns(); ++j) {
      basis.append(added.column(j));
      images.append(block.column(j));
    }
  }
  const Matrix projected = inner_products(layout.comm(), basis, images);
  Spectrum pairs = layout.comm().from_root([&] { return symmetric_spectrum(projected).largest(most); });
  pairs.vectors = multiply(basis, pairs.vectors);
  return pairs;
}

}  // namespace spca
