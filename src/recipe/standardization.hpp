#pragma once

#include "recipe/missing.hpp"
#include "spca/methods/result.hpp"

namespace spca {

/// Whether all the spread is rounding error from the steps on rows, as in a column of totals once it is normalised.
bool is_made_constant(const Preprocessing& preprocessing, double mean, double deviation);

/// What is subtracted from a variable. Centring a constant one is what leaves it out.
double center_for(const Preprocessing& preprocessing, double mean, bool is_constant);

/// What a variable with this mean and standard deviation is divided by.
double scale_for(const Preprocessing& preprocessing, double mean, double deviation);

/// The centres, the scales and the means of this rank's variables.
Recipe fit_standardization(const ColumnMoments& moments, const Preprocessing& preprocessing);

/// The norms that columns with these moments have once they are standardised.
Vector standardized_norms(const ColumnMoments& moments, const Recipe& recipe);

}  // namespace spca
