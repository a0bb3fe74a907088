#pragma once

#include "recipe/covariates.hpp"
#include "recipe/passes.hpp"
#include "recipe/steps.hpp"

namespace spca {

/// The sums of products of a stream's variables, about their means. It is the same on every rank.
struct CentredGram {
  Matrix gram;   ///< Variables × variables.
  Matrix cross;  ///< Terms × variables.
  Vector means;
  Vector summed_squares;  ///< What was summed for each variable before centring; rounding errors are a share of this.
};

/// One pass, and one reduction. `variables` is the number that stay after the steps. Collective.
CentredGram sum_products(const Passes& passes, const RowSteps& steps, Index variables, const Design& design);

}  // namespace spca
