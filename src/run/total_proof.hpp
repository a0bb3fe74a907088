#pragma once

#include "bounds/parts/spectral_cover.hpp"
#include "methods/common/task.hpp"

namespace spca {

struct TotalClaim {
  const DataMatrix& a;                     ///< Undeflated.
  const std::vector<Solution>& solutions;  ///< The first has its bound.
  Indices cardinalities;                   ///< In groups, if there are any.
  double known_bound = HUGE_VAL;
};

/// A bound on the total that any components of the run's form have at those cardinalities. `cover` is that of the
/// matrix.
double prove_total(const TotalClaim& claim, const Run& asked, SpectralCover& cover);

}  // namespace spca
