#pragma once

#include "matrix/gram_operator.hpp"

namespace spca {

/// Keeps Σ = diag(lengths) · correlation · diag(lengths) at hand, so that products with sparse vectors need no pass.
/// Every rank must give the same bits.
std::shared_ptr<GramOperator> known_gram(Matrix correlation, Vector lengths);

}  // namespace spca
