#pragma once

#include "matrix/prepare.hpp"

namespace spca {

/// This rank's rows of AᵀQ, where Q is an orthonormal basis of the contrasts between the classes of the samples.
/// Collective.
Matrix class_products(const PreparedData& data, const Design& classes, Journal& journal);

}  // namespace spca
