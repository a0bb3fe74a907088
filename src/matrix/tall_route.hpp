#pragma once

#include "matrix/prepare.hpp"
#include "recipe/gram_sums.hpp"
#include "recipe/row_fit.hpp"

namespace spca {

/// Reduces a stream to Σ, and that to a factor. Centring, the covariates and scaling are corrections to Σ. Gives
/// nothing where Σ, which has half the digits of the data, cannot resolve this many components. Collective.
std::optional<PreparedData> prepare_tall(const Passes& passes, const RowFit& fit, const Preprocessing& preprocessing,
                                         const Design& design, Index components);

/// The same from sums that are at hand.
std::optional<PreparedData> prepare_from_sums(const Communicator& comm, CentredGram sums,
                                              const Preprocessing& preprocessing, const Design& design,
                                              Index components);

}  // namespace spca
