#pragma once

#include "matrix/prepare.hpp"

namespace spca {

/// The shares of the total variance that the first `count` ordinary principal components explain. Collective.
Vector dense_variance_shares(const PreparedData& data, Index count);

}  // namespace spca
