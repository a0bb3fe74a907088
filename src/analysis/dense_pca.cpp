#include "analysis/dense_pca.hpp"

#include <algorithm>

#include "matrix/gram_products.hpp"
#include "methods/common/refit.hpp"

namespace spca {

Vector dense_variance_shares(const PreparedData& data, Index count) {
  // Up to this order, one product of the matrix with itself is quicker than Lanczos for each component.
  constexpr Index kLargestDirectOrder = 1024;
  const DataMatrix& a = data.matrix;
  const Index order = shorter_side(a);
  Vector shares;
  if (order <= kLargestDirectOrder) {
    const CyclicMatrix sigma = smaller_gram(a, {a.comm(), order, 1});
    shares = a.comm().from_root([&] { return symmetric_eigenvalues(sigma.own()); });
    std::ranges::reverse(shares);
  } else {
    for (const Refit& leading : principal_components(a, count)) shares.push_back(leading.value);
  }
  shares.resize(count);
  for (double& share : shares) share = std::max(share, 0.0) / data.sum_of_squares();
  return shares;
}

}  // namespace spca
