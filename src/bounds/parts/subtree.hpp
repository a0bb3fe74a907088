#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "core/matrix.hpp"

namespace spca {

/// A place in the pool.
using Member = std::uint16_t;
using Members = std::vector<Member>;

/// Σ on the variables that the tree branches on. The members from `real` on are stand-ins for all other variables:
/// no entry of theirs is smaller in magnitude than the true one, and they are never branched on.
struct Pool {
  Indices variables;
  Matrix sigma;  ///< Less shift · I, which keeps the diagonal non-negative.
  double shift = 0;

  Index real() const { return std::ssize(variables); }
};

/// For each of some members, the others by falling |Σᵢⱼ|.
class Neighbours {
 public:
  explicit Neighbours(const Pool& pool);
  /// Those of `wider` that are among `members`, whose flags are set in `is_member`.
  Neighbours(const Neighbours& wider, const Members& members, const std::vector<char>& is_member);

  Index size() const { return length_ + 1; }
  std::span<const Member> of(Member member) const {
    return std::span(lists_).subspan(rows_[member] * length_, length_);
  }

 private:
  Index length_;
  Members rows_;
  Members lists_;
};

/// The supports that hold all of `fixed`, and take the rest from `open`.
struct TreeNode {
  Members fixed;
  Members open;
  double fixed_value = 0;  ///< λmax(Σ) on `fixed`.
  double bound = 0;
  std::shared_ptr<const Neighbours> neighbours = {};  ///< Does not travel between ranks.

  void fields(auto& visit) { visit(fixed, open, fixed_value, bound); }
};

/// One rank's depth-first branch and bound.
class Subtree {
 public:
  Subtree(const Pool& pool, Index k);

  /// Visits nodes for about `seconds`, and discards those that cannot pass `target`.
  void work(double target, double seconds);

  std::vector<TreeNode> stack;
  Index visited = 0;
  /// The best support met since the caller last cleared it.
  Members best;
  double best_value = 0;
  /// The most that supports with a stand-in may explain, where that is above the target.
  double unresolved = 0;

 private:
  void visit(TreeNode node, double target);
  bool tighten(TreeNode& node, double target);
  double top_eigenvalue(const Members& members) const;

  const Pool& pool_;
  Index k_;
  std::shared_ptr<const Neighbours> all_neighbours_;
  std::vector<char> is_open_;
  Vector fixed_terms_;
  Vector scores_;
  Vector sorted_;
};

}  // namespace spca
