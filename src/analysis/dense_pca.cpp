#include "analysis/dense_pca.hpp"

#include <algorithm>

#include "matrix/square_factor.hpp"
#include "methods/common/refit.hpp"

namespace spca {

Vector dense_variance_shares(const PreparedData& data, Index count) {
  // Up to this order, one product of the matrix with itself is quicker than Lanczos for each component.
  constexpr Index kLargestDirectOrder = 1024;
  const DataMatrix& a = data.matrix;
  const Index order = std::min(a.samples(), a.variables());
  Vector shares;
  if (order <= kLargestDirectOrder) {
    const Matrix sigma = smaller_gram(a);
    shares = a.comm().from_root([&] { return symmetric_spectrum(sigma).values; });
    std::ranges::reverse(shares);
  } else {
    for (const Refit& leading : principal_components(a, count)) shares.push_back(leading.value);
  }
  shares.resize(count);
  for (double& share : shares) share = std::max(share, 0.0) / data.sum_of_squares();
  return shares;
}

}  // namespace spca
