#pragma once

#include "methods/search/support_rule.hpp"

namespace spca {

/// The required units, and the best of the others. Units rank by a score of each variable, which is at least 0, and is
/// given for this rank's variables.
class UnitRule final : public SupportRule {
 public:
  explicit UnitRule(RuleTerms terms);

  Support keep(const Matrix& products, IndexSpan held) const override;
  /// An exchange judges units by their eigenvalues, which know nothing of signs.
  Exchanges exchanges() const override { return terms_.signs == Signs::any ? Exchanges::of_units : Exchanges::none; }

  /// For each group, the sum over its variables that no required unit has.
  Vector group_sums(Vector scores) const;
  /// The sum over the variables of these units and of the required ones.
  double sum_over(Values scores, Indices units) const;
  /// Up to `count` units that are not required, whose variables together have a large score, the best first.
  Indices best(Vector scores, Index count) const;

 private:
  Indices greedy_cover(Values scores, IndexSpan shortlist, Index count) const;

  RuleTerms terms_;
  Indices own_required_;  ///< Local indices, as are the next.
  std::vector<Indices> own_members_;
  bool overlaps_ = false;
};

}  // namespace spca
