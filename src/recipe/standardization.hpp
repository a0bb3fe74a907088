#pragma once

#include "recipe/missing.hpp"

namespace spca {

/// x ↦ (x − center) / scale, for this rank's variables.
struct Standardization {
  Vector centers;
  Vector scales;
  Vector means = {};  ///< What missing values are filled with.
};

Standardization fit_standardization(const ColumnMoments& moments, const Preprocessing& preprocessing);

/// The norms that columns with these moments have once they are standardised.
Vector standardized_norms(const ColumnMoments& moments, const Standardization& standardization);

}  // namespace spca
