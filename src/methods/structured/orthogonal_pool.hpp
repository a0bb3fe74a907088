#pragma once

#include "core/matrix.hpp"
#include "core/random.hpp"
#include "methods/search/support_rule.hpp"
#include "spca/methods/options.hpp"

namespace spca {

/// Orthonormal loadings on a pool of variables, as the columns of a matrix.
struct OrthogonalSet {
  Matrix loadings;
  double value = 0;  ///< Σⱼ zⱼᵀΣzⱼ; 0 where no set was reached.

  std::vector<Indices> units = {};  ///< For each column; they matter only with groups.

  void fields(auto& visit) { visit(loadings, value, units); }
};

/// Seeks the best such set with at most cardinalities[j] units in column j. Runs on one rank.
class OrthogonalPool {
 public:
  /// The steps over which the penalty rises. A lower limit on the iterations hurries that.
  static constexpr Index kFreeSteps = 200;

  /// `gram` is Σ on the pool, which has at least as many variables as there are columns, and none that is constant.
  /// The constraints are over the pool.
  OrthogonalPool(const Matrix& gram, const Constraints& constraints, Indices cardinalities, const FitOptions& options);

  /// The number of starts that is worth the work, besides a given one.
  Index starts(Index asked) const;
  /// Start 0 is from single variables. The others are from the principal components, or
  /// from `leader`, at random.
  OrthogonalSet from_start(Index start, const Matrix& leader, const KeyedRandom& random) const;
  /// From columns that need be neither orthogonal nor sparse.
  OrthogonalSet from(const Matrix& loadings, double first_penalty) const;
  /// Brings the weights to full accuracy, and the value to the units of Σ.
  OrthogonalSet finished(const OrthogonalSet& set) const;

 private:
  struct Splitting;

  void split_step(Splitting& state, double penalty, bool moves_supports) const;
  void make_sparse(Splitting& state, Matrix& z, Index j) const;
  OrthogonalSet made_orthogonal(const Splitting& state, const Matrix& gram) const;
  Vector by_unit(const Vector& of_variables) const;
  bool exchange_once(OrthogonalSet& set, Index j) const;
  OrthogonalSet after_exchanges(OrthogonalSet set) const;

  const Matrix& exact_;
  Matrix gram_;  ///< Scaled and rounded, so that the last bits of Σ, which vary with the ranks, steer nothing.
  const Constraints& constraints_;
  Indices cardinalities_;
  std::vector<std::unique_ptr<SupportRule>> rules_;
  Matrix principal_;
  Index most_steps_;  ///< Of any one loop.
  std::optional<double> tolerance_;
};

}  // namespace spca
