#pragma once

#include "linalg/linear_algebra.hpp"
#include "methods/search/selection_pool.hpp"

namespace spca {

/// The binomial coefficient, or some number above 1e30.
double ways_to_choose(Index from, Index count);

/// If Σ ⪯ W + τI with W ⪰ 0, the value of S is at most dimensions · τ + Σ_{i ∈ S} Wᵢᵢ.
struct LinearCeiling {
  double constant = HUGE_VAL;  ///< With the required variables' part.
  Vector of_units = {};        ///< For each unit of a list, less its required variables.

  double at_best(Index places) const;
};

/// Depth-first branch and bound over all the selections of a pool. It works in slices, on one rank.
class SelectionTree {
 public:
  /// Where the search stands.
  struct State {
    UnitSet best;
    Indices order = {};  ///< Places among the pool's units, the most promising first.
    Indices path = {};   ///< The places in `order` that are taken.
    Index next = 0;      ///< Those from here on are still free.
    bool is_done = false;

    void fields(auto& visit) { visit(best, order, path, next, is_done); }
  };

  /// `ceiling` is over the pool's units, and may be empty. A state without an order starts afresh.
  SelectionTree(const SelectionPool& pool, const LinearCeiling& ceiling, State state);

  /// Goes on for about this much eigen_work.
  const State& advance(double work);
  /// On all selections, without an allowance for rounding.
  double bound();

 private:
  /// The sums of the largest few of some values, from each place in the order on.
  class Tails {
   public:
    Tails() = default;
    Tails(Values values, Index most);
    double operator()(Index from, Index count) const { return sums_(count, from); }

   private:
    Matrix sums_;
  };

  Indices units_at(IndexSpan places) const;
  void take(Index place);
  double cheap_bound(Index depth, Index next) const;
  double node_bound(Index depth, Index next);
  void visit_leaf(Index place);
  double to_beat() const { return state_.best.value * (1 + 1e-9); }

  const SelectionPool& pool_;
  State state_;
  Vector own_values_;  ///< In the order, as are the slopes.
  Vector slopes_;
  Tails value_tails_;
  Tails slope_tails_;
  Vector path_values_;  ///< For each depth.
  Vector path_ceilings_;
  double work_ = 0;
};

}  // namespace spca
