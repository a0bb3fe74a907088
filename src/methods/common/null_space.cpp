// A loading on the support S is orthogonal to z exactly if it is orthogonal to z's part on S. With P the projector off
// those parts, the best one is PA_Sᵀx, where x is the leading eigenvector of A_S P A_Sᵀ.
#include "methods/common/null_space.hpp"

#include <cmath>

#include "core/orthonormal_basis.hpp"
#include "core/random.hpp"
#include "methods/common/lanczos.hpp"

namespace spca {

Refit refit_orthogonal_to(const DataMatrix& a, IndexSpan variables, const std::vector<SparseVector>& others) {
  Indices own = a.partition().owned(variables);
  std::erase_if(own, [&](Index i) { return a.norm_of(i) == 0; });
  OrthonormalBasis parts(dot, [&](std::span<double> products) { a.comm().allreduce_sum(products); });
  for (const SparseVector& other : others) {
    Vector part;
    for (const Index i : own) part.push_back(other.at(i));
    parts.extend(std::move(part), kRoundingShare);
  }
  const auto projected = [&](SparseVector z) {
    parts.remove_from(z.values);
    return z;
  };
  SparseVector start;
  const KeyedRandom random = KeyedRandom(0).stream(std::ssize(others));
  for (const Index i : own) start.push_back(i, random.uniform(i) - 0.25);
  start = projected(std::move(start));
  if (parts.square_of(start.values) < 1e-20) return {};
  const LanczosResult leading = lanczos(
      a.comm(), [&](Values x) { return a.times(projected(a.transpose_times(x, own))); }, a.times(start));

  SparseVector z = a.transpose_times(leading.vector, own);
  const double before = std::sqrt(parts.square_of(z.values));
  z = projected(std::move(z));
  if (normalize(a.comm(), z) <= 1e-9 * before) return {};
  for (double& value : z.values) value = std::abs(value) < 1e-13 ? 0 : value;
  z = without_zeros(z);
  orient(a.comm(), z);
  Vector direction = a.times(z);
  const double value = square(normalize(direction));
  return {std::move(z), value, std::move(direction), leading.steps, leading.converged};
}

std::vector<Refit> principal_components_on(const DataMatrix& a, IndexSpan variables, Index count) {
  std::vector<Refit> components;
  std::vector<SparseVector> earlier;
  for (Index j = 0; j < count; ++j) {
    Refit next = refit_orthogonal_to(a, variables, earlier);
    // Beyond the variables' rank, only rounding error is left.
    if (j > 0 && next.value <= 1e-22 * components[0].value) next = {};
    earlier.push_back(next.loading);
    components.push_back(std::move(next));
  }
  return components;
}

}  // namespace spca
