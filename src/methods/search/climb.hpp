#pragma once

#include "methods/search/support_rule.hpp"

namespace spca {

/// Many starts that raise ⟨X, AZ⟩ by turns in shared passes: the rule takes the step on Z, and the loss that on X.
/// For any k variables it is the top-k power iteration (Yuan and Zhang, JMLR 14, 2013). Its members are collective.
class Climb {
 public:
  struct State {
    Index iterations = 1;
    bool has_climbed = false;
    bool has_settled = false;
    Index exchange_rounds = 0;
  };

  Climb(const SearchProblem& of, const Schedule& by);

  Exchanges exchanges() const { return problem.loss == Loss::variance ? rule->exchanges() : Exchanges::none; }
  bool is_settled() const { return std::ranges::all_of(climbers, &Climber::settled); }
  std::vector<Climber*> unsettled();

  /// Keeps its steps in `frame`, and goes on from one there. Returns whether it has climbers.
  bool resume(Frame& frame);
  /// Adds climbers one step from these starts. Those without an X take it from their loadings.
  void add(std::vector<Climber> starts);
  /// Climbs until only the finalists are left, the best first.
  void ascend();

  /// Gives each of these climbers a support, and brings the rest of it up to date.
  void move(Climbers some, std::vector<Support> supports, double tolerance) const;
  /// Orders by value, and merges climbers that have met.
  void rank();
  void end_iteration();

  const SearchProblem problem;
  const Schedule schedule;
  const std::unique_ptr<SupportRule> rule;
  std::vector<Climber> climbers;
  State state;

 private:
  double tolerance() const;
  void aim(Climbers some) const;
  void step(Climbers some, Index most_lanes) const;
  void drop_hopeless();

  Frame* frame_ = nullptr;
};

/// A start of one dimension that is only a direction over the samples.
inline Climber start_along(Values x) { return {{{SparseVector()}}, Matrix(x)}; }

}  // namespace spca
