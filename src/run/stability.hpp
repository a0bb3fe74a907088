#pragma once

#include <functional>

#include "matrix/prepare.hpp"
#include "methods/common/task.hpp"

namespace spca {

/// The tall route holds Σ for each part. The columns take as many, so that the route changes no result.
Index parts_for(Index samples, Index variables);

/// Refuses data that cannot be halved.
void check_can_halve(const PreparedData& data, Index components);

/// Finds all the components of a half-sample.
using Refitter = std::function<std::vector<SparseVector>(const PreparedData& half, const Run& run)>;

/// For each loading.
struct Stability {
  std::vector<SparseVector> shares;  ///< Of the half-samples in which the matching component has each variable.
  Vector apart;                      ///< The share in which its variables do not vary together in the other half.
};

/// `a` is the data's matrix, or its square factor.
Stability selection_shares(const PreparedData& data, const DataMatrix& a, const Run& run,
                           const std::vector<SparseVector>& loadings, const Refitter& refit);

}  // namespace spca
