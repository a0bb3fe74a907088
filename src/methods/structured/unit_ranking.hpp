#pragma once

#include "methods/structured/selection_pool.hpp"

namespace spca {

/// Ranks the units that are not required by a score of each variable, which is at least 0. Scores are given for this
/// rank's variables. The members are collective.
class UnitRanking {
 public:
  explicit UnitRanking(const SelectionProblem& problem);

  /// For each group, the sum over its variables that no required unit has.
  Vector group_sums(Vector scores) const;
  /// The sum over the required units' variables.
  double required_sum(Values scores) const;
  /// Up to `count` units whose variables together have a large score, the best first.
  Indices best(Vector scores, Index count) const;

 private:
  Indices greedy_cover(Values scores, IndexSpan shortlist, Index count) const;

  const SelectionProblem& problem_;
  Indices own_required_;  ///< Local indices, as are the next.
  std::vector<Indices> own_members_;
  bool overlaps_ = false;
};

}  // namespace spca
