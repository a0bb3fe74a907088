#include "methods/common/schur_complement.hpp"

#include <cmath>

namespace spca {

SchurComplement::SchurComplement(const DataMatrix& undeflated, const std::vector<SparseVector>& earlier)
    : SchurComplement(undeflated) {
  for (const SparseVector& z : earlier) remove(z);
}

bool SchurComplement::remove(const SparseVector& z) {
  // Beyond this, the allowance for the direction's error would be about as large as what it removes.
  constexpr double kMostGrowth = 1e5;
  const ScoreBasis::Step step = basis_.examine(z);
  if (step.growth > kMostGrowth) return false;
  basis_.keep(step);
  growths_.push_back(step.growth);
  largest_products_.push_back(rest_.project_out(step.direction));
  return true;
}

double SchurComplement::regression_size(Index k, double reach) const {
  double size = 0;
  for (std::size_t j = 0; j < growths_.size(); ++j)
    size += growths_[j] * std::min(std::sqrt(static_cast<double>(k)) * largest_products_[j], reach);
  return size;
}

}  // namespace spca
