#pragma once

#include "bounds/bounds.hpp"

namespace spca {

/// The row split is adjusted only among the variables of a pool. An entry between two outsiders goes to their rows as
/// it is. Of an entry between the pool and outsider i, that row takes 1 + ηᵢ times, and the pool's row the other 1 −
/// ηᵢ.
struct SplitPool {
  Indices variables;
  /// For each of them, the largest magnitudes that its row keeps outside the pool. On every rank.
  std::vector<Vector> outer_entries;
  /// For this rank's outsiders: Σᵢᵢ, and a ceiling on the sum of the k − 1 largest other squares in row i of U.
  Vector variances;
  Vector squares;
};

/// Takes about `size` variables. Each ηᵢ is as large as lets its row stay under a bound of `target`, if the rows'
/// terms come to `mu`. Collective.
SplitPool choose_split_pool(const Shortlist& shortlist, Index k, Index size, double mu, double target);

}  // namespace spca
