#pragma once

#include "linalg/linear_algebra.hpp"
#include "matrix/data_matrix.hpp"

namespace spca {

/// A pool has this many of those most aligned with a support of k: enough to hold most gains, and cheap beside a pass.
inline Index offered_count(Index k) { return k + std::clamp<Index>(k, 48, 128); }
/// And this many of the largest variances, which can gain without being aligned.
inline constexpr Index kOfferedLargest = 8;

/// A support within a pool of variables, with its leading eigenpair.
struct PoolSupport {
  Indices members;  ///< Positions in the pool.
  Vector weights;
  double value = 0;

  void fields(auto& visit) { visit(members, weights, value); }
};

/// Swaps one member for one outsider while that raises the leading eigenvalue. `gram` is Σ on the pool, and the
/// weights of `start` are a first guess. Runs on one rank.
PoolSupport exchange(const Matrix& gram, PoolSupport start, Signs signs);

}  // namespace spca
