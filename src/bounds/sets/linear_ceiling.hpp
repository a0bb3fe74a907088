#pragma once

#include "bounds/parts/spectral_cover.hpp"
#include "methods/search/selection_tree.hpp"

namespace spca {

/// The least of the problem's linear ceilings that fits in the time, over these units, which are its candidates or
/// none. Without units, the constant includes the best free places. Collective.
LinearCeiling least_linear_ceiling(const SearchProblem& problem, IndexSpan units, SpectralCover& cover,
                                   Eigensolver& eigensolver, const Deadline& deadline);

}  // namespace spca
