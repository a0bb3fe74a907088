#pragma once

#include <cmath>

#include "core/matrix.hpp"
#include "core/random.hpp"

namespace spca {

/// What keeps several components from counting the same variance.
enum class Distinct {
  scores,   ///< Each counts for the part of its scores that is orthogonal to the earlier ones.
  loadings  ///< Each counts in full, and the loadings are orthogonal.
};

/// How many components have each cardinality. The last is the largest.
struct Demand {
  Index k;
  Index components;
};

/// The prices of total.cpp on a pool of variables, as far as they have been optimised.
struct Prices {
  Indices variables;                                ///< The pool. Newcomers are appended.
  Matrix c;                                         ///< A row for each of them.
  std::vector<std::vector<Indices>> supports = {};  ///< For each demand: those that have been met, as rows.
  double smoothing = 0;
  double estimate = HUGE_VAL;  ///< The bound, if no other support is better than those.

  void fields(auto& visit) { visit(variables, c, supports, smoothing, estimate); }
};

/// One round on one rank: it lowers the bound for the known supports, and then seeks supports that break it. `gram` is
/// Σ on the pool. Returns whether neither has changed the bound by much beside the smoothing.
bool improve_prices(Prices& prices, const Matrix& gram, Distinct distinct, const std::vector<Demand>& demands,
                    const KeyedRandom& random);

}  // namespace spca
