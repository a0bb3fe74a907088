#pragma once

#include "recipe/covariates.hpp"
#include "recipe/passes.hpp"
#include "recipe/row_steps.hpp"

namespace spca {

/// The sums of products of a stream's variables, about their means. It is the same on every rank.
struct CentredGram {
  /// Writes a column of the variables × variables matrix.
  std::function<void(Index j, std::span<double> out)> column;
  Vector diagonal;
  Matrix cross;  ///< Terms × variables.
  Vector means;
  Vector summed_squares;  ///< What was summed for each variable before centring; rounding errors are a share of this.
  double samples = 0;     ///< The sum of their weights.
};

/// One pass, and one reduction. `variables` is the number that stay after the steps. Collective.
CentredGram sum_products(const Passes& passes, const RowSteps& steps, Index variables, const Design& design);

/// The same for each part of the samples, in one pass. What it returns joins any of the parts.
std::function<CentredGram(IndexSpan parts)> sum_products_by_part(const Passes& passes, const RowSteps& steps,
                                                                 Index variables, const Design& design,
                                                                 IndexSpan part_of_sample, Index parts);

}  // namespace spca
