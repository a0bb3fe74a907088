#pragma once

#include "methods/common/task.hpp"

namespace spca {

/// Orthonormal loadings, each with at most its cardinality of non-zeros, that together have a large Σⱼ zⱼᵀΣzⱼ.
std::vector<Solution> search_orthogonal(const DataMatrix& a, const Run& run);

}  // namespace spca
