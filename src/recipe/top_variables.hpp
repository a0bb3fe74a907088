#pragma once

#include "core/matrix.hpp"

namespace spca {

/// How much more each variable is dispersed than those of a similar mean, as Seurat and scanpy measure it: the
/// logarithm of variance over mean, standardised within each of 20 equal bins of log(1 + mean). It is −∞ where the
/// variance or the mean is not positive.
Vector normalized_dispersions(Values means, Values variances);

/// The variables of the `count` highest scores, ascending. A score of −∞ is never chosen.
Indices highest_scoring(Values scores, Index count);

}  // namespace spca
