#pragma once

#include "core/matrix.hpp"
#include "core/random.hpp"
#include "spca/methods/options.hpp"

namespace spca {

/// Orthonormal loadings on a pool of variables, as the columns of a matrix.
struct OrthogonalSet {
  Matrix loadings;
  double value = 0;  ///< Σⱼ zⱼᵀΣzⱼ; 0 where no set was reached.

  void fields(auto& visit) { visit(loadings, value); }
};

/// Seeks the best such set with at most cardinalities[j] non-zeros in column j. Runs on one rank.
class OrthogonalPool {
 public:
  /// The steps over which the penalty rises. A lower limit on the iterations hurries that.
  static constexpr Index kFreeSteps = 200;

  /// `gram` is Σ on the pool, which has at least as many variables as there are columns, and none that is constant.
  OrthogonalPool(const Matrix& gram, Indices cardinalities, const FitOptions& options);

  /// The number of starts that is worth the work, besides a given one.
  Index starts(Index asked) const;
  /// Start 0 is from single variables, and always reaches a set. The others are from the principal components, or
  /// from `leader`, at random.
  OrthogonalSet from_start(Index start, const Matrix& leader, const KeyedRandom& random) const;
  /// From columns that need be neither orthogonal nor sparse.
  OrthogonalSet from(const Matrix& loadings, double first_penalty) const;
  /// Brings the weights to full accuracy, and the value to the units of Σ.
  OrthogonalSet finished(const OrthogonalSet& set) const;

 private:
  struct Splitting;

  void split_step(Splitting& state, double penalty, bool moves_supports) const;
  OrthogonalSet made_orthogonal(Matrix z, const Matrix& gram) const;
  bool exchange_once(Matrix& z, Index j) const;
  OrthogonalSet after_exchanges(OrthogonalSet set) const;

  const Matrix& exact_;
  Matrix gram_;  ///< Scaled and rounded, so that the last bits of Σ, which vary with the ranks, steer nothing.
  Indices cardinalities_;
  Matrix principal_;
  Index most_steps_;  ///< Of any one loop.
  std::optional<double> tolerance_;
};

}  // namespace spca
