#pragma once

#include <memory>

#include "methods/search/problem.hpp"

namespace spca {

/// Sparse loadings on one support.
struct Support {
  std::vector<SparseVector> loadings;  ///< Z, at any scale. They are empty for a start that is only a direction.
  Indices units = {};                  ///< Ascending, and without the required ones; empty if any k variables will do.
};

/// One start on its way up. All but the loadings is the same on every rank.
struct Climber : Support {
  Matrix x = {};  ///< It follows from the loadings.
  double value = 0;
  double gain = 0;  ///< In its last step.
  double support_key = -1;
  bool settled = false;

  void fields(auto& visit) { visit(loadings, units, value, gain, support_key, settled); }
};

/// Climbers that share a pass over the matrix.
using Climbers = std::span<Climber* const>;

/// Which exchanges keep to a rule, and so may end its climb.
enum class Exchanges { none, of_variables, of_units };

/// The step on Z: of the loadings that it allows, those that maximise ⟨Z, AᵀX⟩. Its members are collective.
class SupportRule {
 public:
  virtual ~SupportRule() = default;
  /// `products` has this rank's rows of AᵀX. The units `held` stay if no better ones are found.
  virtual Support keep(const Matrix& products, IndexSpan held) const = 0;
  /// The same for each climber's X, in one pass.
  virtual std::vector<Support> step(const DataMatrix& a, Climbers climbers) const;
  virtual Exchanges exchanges() const { return Exchanges::none; }
};

/// What a rule is made from. The constraints must outlive it.
struct RuleTerms {
  Communicator comm;
  Partition partition;
  const Constraints& constraints;
  Index k;
  Signs signs = Signs::any;
  bool is_panel = false;
};

inline RuleTerms terms_of(const SearchProblem& problem) {
  return {problem.a.comm(), problem.a.partition(), problem.constraints, problem.k, problem.signs, problem.is_panel};
}

/// The first rule in the table that applies. Collective.
std::unique_ptr<SupportRule> support_rule(const RuleTerms& terms);

}  // namespace spca
