#pragma once

#include "matrix/prepare.hpp"
#include "methods/common/task.hpp"

// Both functions are collective. `a` is the data's matrix, or its square factor.
namespace spca {

/// shared_factors, which a resumed run does not compute again.
Matrix remembered_factors(const DataMatrix& a, const Run& run, Index count);

/// Lᵀ in place of the data: its covariance is the part that the variables share. It has a row for each factor, which
/// may be fewer than were asked for; or one row of zeros if there is none.
PreparedData shared_part(const PreparedData& data, const DataMatrix& a, const Run& run);

}  // namespace spca
