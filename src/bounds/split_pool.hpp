#pragma once

#include "bounds/bounds.hpp"

namespace spca {

/// A variable outside the pool.
struct Outsider {
  double variance;
  /// A ceiling on c + 2θe in any support, where c sums the other squares in its row of U, and e is its charge.
  double load;
};

/// The row split is adjusted only among the variables of a pool. Any other entry of Σ is first cut at the knee θ, and
/// its excess x is *charged* to the diagonal: 2x·|zᵢzⱼ| ≤ wx·zᵢ² + x/w · zⱼ² for any w > 0.
/// Between two outsiders, w is 1, and the rest goes to their rows as it is. Between outsider i and the pool, w is some
/// wᵢ ≥ 1; that row takes 1 + ηᵢ times the rest, and the pool's row the other 1 − ηᵢ.
struct SplitPool {
  Indices variables;
  double mu = 0;  ///< The term for which it was chosen.
  double knee = HUGE_VAL;
  // For each of the variables, on every rank.
  std::vector<Vector> outer_entries = {};  ///< The largest magnitudes that its row keeps outside the pool.
  Vector charges = {};
  std::vector<Outsider> outsiders = {};  ///< This rank's.
};

/// Each wᵢ and ηᵢ is as large as lets its row stay under the bound `target`, if the rows' terms come to some μ. The
/// solver can then hardly go below that μ, so it is as near to `wanted_mu` as the outsiders allow.
struct SplitAims {
  double wanted_mu;
  double most_mu;
  double attained;
  double target;
  std::optional<double> knee;  ///< If it is given, μ is half of it.
};

/// Takes about `size` variables. Collective.
SplitPool choose_split_pool(const Shortlist& shortlist, Index k, Index size, const SplitAims& aims);

}  // namespace spca
