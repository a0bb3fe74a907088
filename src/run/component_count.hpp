#pragma once

#include "matrix/prepare.hpp"
#include "methods/common/task.hpp"

namespace spca {

inline constexpr Index kMostChosenComponents = 100;

/// How many successive components add more variance than one does in permuted data, up to `most`. `a` is the data's
/// matrix, or its square factor.
Index significant_components(const PreparedData& data, const DataMatrix& a, const Run& asked, Index most);

}  // namespace spca
