#pragma once

#include "core/matrix.hpp"

namespace spca {

struct LassoPoint {
  Vector weights;
  double level = 0;  ///< λ₁ / 2: no |cᵢ − (Gβ)ᵢ| is above it.

  void fields(auto& visit) { visit(weights, level); }
};

/// Follows the minimiser of βᵀGβ − 2cᵀβ + λ₁‖β‖₁ as λ₁ falls (Efron, Hastie, Johnstone and Tibshirani 2004), until
/// variable k + 1 would enter or the level reaches `lowest_level`. G is positive definite. Runs on one rank.
LassoPoint lars(const Matrix& gram, Values c, Index k, double lowest_level);

}  // namespace spca
