#pragma once

#include "methods/common/refit.hpp"

namespace spca {

/// The unit loading on these variables that explains most among those orthogonal to all the `others`. It is empty if
/// there is none that explains anything. `variables` may be any ranks', and ascend. Collective.
Refit refit_orthogonal_to(const DataMatrix& a, IndexSpan variables, const std::vector<SparseVector>& others);

/// The first `count` principal components of these variables alone. Collective.
std::vector<Refit> principal_components_on(const DataMatrix& a, IndexSpan variables, Index count);

}  // namespace spca
