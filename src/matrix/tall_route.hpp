#pragma once

#include "matrix/prepare.hpp"
#include "recipe/gram_sums.hpp"
#include "recipe/row_fit.hpp"

namespace spca {

/// Reduces a stream to Σ, and that to a factor. Centring, the covariates and scaling are corrections to Σ. Gives
/// nothing where Σ, which has half the digits of the data, cannot resolve this many components. Otherwise the
/// fit's steps get the limits of any clipping. Collective.
std::optional<PreparedData> prepare_tall(const Passes& passes, RowFit& fit, const Preprocessing& preprocessing,
                                         const Design& design, Index components);

/// The same from sums that are at hand. If those are of clipped values, the scales are given.
std::optional<PreparedData> prepare_from_sums(const Communicator& comm, CentredGram sums,
                                              const Preprocessing& preprocessing, const Design& design,
                                              Index components, Values clipped_scales);

}  // namespace spca
