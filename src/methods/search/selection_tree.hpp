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

/// One rank's depth-first branch and bound over the selections of a pool.
class SelectionTree {
 public:
  /// The selections that take the places `path` of the order, and the rest from `next` on.
  struct Node {
    Indices path = {};
    Index next = 0;

    void fields(auto& visit) { visit(path, next); }
  };

  /// Where the search stands.
  struct State {
    UnitSet best;
    Indices order = {};  ///< Places among the pool's units, the most promising first.
    Node reached = {};   ///< If no nodes are listed and it is not done, this and all that come after it are open.
    bool is_done = false;
    std::vector<Node> open = {};

    void fields(auto& visit) {
      visit(best, order, reached, is_done);
      visit.added(open);
    }
  };

  /// `ceiling` is over the pool's units, and may be empty. A state without an order starts afresh.
  SelectionTree(const SelectionPool& pool, const LinearCeiling& ceiling, State state);

  /// Goes on for about this much eigen_work.
  void advance(double work);
  UnitSet& best() { return best_; }
  std::vector<Node>& stack() { return stack_; }
  /// With these nodes open.
  State state(std::vector<Node> open) const {
    const bool is_done = open.empty();
    return {best_, order_, {}, is_done, std::move(open)};
  }
  /// On the selections that are open here or have been seen, without an allowance for rounding.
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
  void move_to(const Indices& path);
  double cheap_bound(Index depth, Index next) const;
  double node_bound(Index depth, Index next);
  void visit_leaf(Index place);
  double to_beat() const { return best_.value * (1 + 1e-9); }

  const SelectionPool& pool_;
  UnitSet best_;
  Indices order_;
  std::vector<Node> stack_;
  Indices path_;       ///< That of the last node.
  Vector own_values_;  ///< In the order, as are the slopes.
  Vector slopes_;
  Tails value_tails_;
  Tails slope_tails_;
  Vector path_values_;  ///< For each depth.
  Vector path_ceilings_;
  double work_ = 0;
};

}  // namespace spca
