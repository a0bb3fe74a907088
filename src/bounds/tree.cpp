// Branch and bound, shared among the ranks. A tree that is pruned at a target above the incumbent is far smaller than
// the full one, and proves that target when it ends; so the target comes down in stages, as far as time allows.
#include <algorithm>
#include <cmath>
#include <numeric>

#include "bounds/bounds.hpp"
#include "bounds/parts/subtree.hpp"
#include "core/thresholds.hpp"
#include "matrix/screened_products.hpp"
#include "parallel/shared_tree.hpp"
#include "parallel/top_k.hpp"

namespace spca {
namespace {

constexpr Index kLargestPool = 4096;

/// The candidates with the largest row squares, and k stand-ins if there are others.
Pool make_pool(const Shortlist& shortlist, Index k, Index size) {
  const DataMatrix& a = shortlist.candidates;
  Pool pool{best_indices(a.comm(), shortlist.rows.squares, a.partition().first(), size)};
  pool.sigma = a.gram(pool.variables);
  DataMatrix others = a;
  others.exclude(a.partition().owned(pool.variables));
  if (others.live_variables() == 0) return pool;

  const Index order = pool.real() + std::min(k, others.live_variables());
  const double largest = others.largest_norm() * (1 + 1e-9);
  Matrix sigma(order, order);
  std::ranges::fill(sigma.values(), square(largest));
  for (Index first = 0; first < pool.real(); first += lanes_per_pass(a)) {
    const Matrix block =
        a.gather(IndexSpan(pool.variables).subspan(first, std::min(lanes_per_pass(a), pool.real() - first)));
    const Vector nearest = kth_magnitudes(a.comm(), top_products(others, block, 1), 1);
    for (Index l = 0; l < block.columns(); ++l) {
      const Index i = first + l;
      std::ranges::copy(pool.sigma.column(i), sigma.column(i).begin());
      for (Index j = pool.real(); j < order; ++j)
        sigma(i, j) = sigma(j, i) = nearest[l] * (1 + 1e-9) + 1e-10 * largest * norm(block.column(l));
    }
  }
  pool.sigma = std::move(sigma);
  return pool;
}

/// Takes out of the diagonal what the k − 1 lesser eigenvalues of a winning support must average.
double diagonal_shift(const DataMatrix& a, const Proof& proof) {
  double least = HUGE_VAL;
  for (const Index i : a.own_live()) least = std::min(least, square(a.norm_of(i)));
  least = -a.comm().allreduce_max(-least) * (1 - 1e-9);
  const auto k = static_cast<double>(proof.k());
  return std::clamp((k * least - proof.to_beat()) / std::max(k - 1, 1.0), 0.0, std::min(least, proof.to_beat()));
}

class SharedTree {
 public:
  SharedTree(Proof& proof, const Pool& pool)
      : proof_(proof), comm_(proof.matrix().comm()), pool_(pool), tree_(pool, std::min(proof.k(), pool.sigma.rows())) {}

  struct Stage {
    bool finished;
    bool needs_larger_pool;
    double nodes;
  };

  /// Tries to show that no support passes the incumbent by more than `gap`, and gives the proof what it has shown.
  Stage run(double gap, const Deadline& deadline) {
    Frame frame(proof_.task().journal(), "nodes");
    const double target = begin(frame, gap);
    TreeWork steps{[&](double seconds) { tree_.work(std::max(target, proof_.to_beat()), seconds); },
                   [&] {
                     share_incumbent();
                     const double elapsed = deadline.elapsed();
                     proof_.task().monitor.report(elapsed / (elapsed + deadline.remaining() + 1e-9));
                     return true;
                   }};
    if (frame.is_kept()) {
      steps.keep = [&] {
        frame.step(target, comm_.allgatherv(tree_.stack), comm_.allreduce_sum(tree_.visited),
                   comm_.allreduce_max(tree_.unresolved), comm_.allreduce_max(tree_.best_value));
      };
    }
    const bool finished = search_shared_tree(tree_.stack, deadline, steps);
    // A rank prunes against its own best until that is shared, so that value is among those set aside.
    double open = std::max({target, proof_.to_beat(), tree_.unresolved, tree_.best_value * (1 + 1e-9)});
    for (const TreeNode& node : tree_.stack) open = std::max(open, node.bound);
    proof_.lower_to(comm_.allreduce_max(open));
    return {finished, comm_.allreduce_max(tree_.unresolved) > std::max(target, proof_.to_beat()),
            static_cast<double>(comm_.allreduce_sum(tree_.visited))};
  }

 private:
  /// Gives rank 0 the root, or the nodes that a saved run had open. Returns the target.
  double begin(Frame& frame, double gap) {
    double target = proof_.to_beat() + gap;
    Members all(pool_.sigma.rows());
    std::iota(all.begin(), all.end(), 0);
    tree_.stack = {{{}, std::move(all), 0, proof_.raw_bound()}};
    tree_.visited = 0;
    tree_.unresolved = 0;
    frame.restore(target, tree_.stack, tree_.visited, tree_.unresolved, tree_.best_value);
    if (!comm_.is_root()) {
      tree_.stack.clear();
      tree_.visited = 0;
    }
    return target;
  }

  void share_incumbent() {
    const double own = tree_.best.empty() ? 0 : tree_.best_value;
    if (comm_.allreduce_max(own) > proof_.incumbent().value * (1 + 2e-10)) {
      Members members = tree_.best;
      bcast_best(comm_, members, own);
      proof_.try_support(select(pool_.variables, Indices(members.begin(), members.end())));
    }
    tree_.best.clear();
  }

  Proof& proof_;
  Communicator comm_;
  const Pool& pool_;
  Subtree tree_;
};

/// Where the target stands between stages.
struct Descent {
  double shift = 0;
  double gap = 0;
  double stride = 0;
  double nodes = 0;  ///< Of the last stage.
  bool has_tried_whole = false;
};

/// Lowers the target so that each stage has about four times the nodes of the last. Returns whether the pool is
/// what stopped it.
bool descend(Proof& proof, const DataMatrix& candidates, Pool pool, const Deadline& deadline,
             const Deadline& to_close) {
  Descent at{diagonal_shift(candidates, proof)};
  Frame frame(proof.task().journal(), "descent");
  // Saved nodes hold places in their pool, and values under its shift.
  Indices saved_variables;
  Index saved_order = 0;
  if (Descent saved; frame.restore(saved, saved_variables, saved_order) && saved_variables == pool.variables &&
                     saved_order == pool.sigma.rows()) {
    at = saved;
  } else {
    frame.step(at, pool.variables, pool.sigma.rows());
  }
  pool.shift = at.shift;
  for (Index i = 0; i < pool.sigma.rows(); ++i) pool.sigma(i, i) -= pool.shift;

  SharedTree tree(proof, pool);
  while (!proof.is_closed()) {
    if (!at.has_tried_whole) {
      // Most trees that can be finished are small, so the full one gets a short try.
      const SharedTree::Stage stage = tree.run(0, proof.task().share_of(deadline, 0.03));
      if (stage.finished) return stage.needs_larger_pool;
      at.gap = proof.raw_bound() - proof.to_beat();
      at.stride = 0.1 * at.gap;
      at.has_tried_whole = true;
    } else {
      // If even the first stage is long, the tree has nothing to add.
      const Deadline& limit = at.gap == 0 && at.nodes > 0 ? to_close : deadline;
      const SharedTree::Stage stage = tree.run(at.gap, proof.task().share_of(limit, at.nodes == 0 ? 0.3 : 1));
      if (!stage.finished || stage.needs_larger_pool || at.gap == 0) return stage.needs_larger_pool;
      // The growth of a small tree says little about that of the next.
      const double most = at.nodes < 1000 ? 2 : 16;
      if (at.nodes > 0)
        at.stride *= std::clamp(std::log(4.0) / std::log(std::max(stage.nodes / at.nodes, 1.01)), 0.4, most);
      at.nodes = stage.nodes;
    }
    at.gap = std::max(std::min(at.gap, proof.raw_bound() - proof.to_beat()) - at.stride, 0.0);
    frame.step(at, pool.variables, pool.sigma.rows());
  }
  return false;
}

}  // namespace

void tree_bound(Proof& proof, const Shortlist& shortlist, const Deadline& deadline, const Deadline& to_close) {
  const DataMatrix& a = shortlist.candidates;
  for (Index size = thresholds().whole_pool; size <= kLargestPool && !proof.is_closed(); size *= 2) {
    const auto members = static_cast<double>(std::min(size, a.live_variables()));
    const double flops =
        members * static_cast<double>(a.samples()) * static_cast<double>(a.live_variables()) / a.comm().size() +
        1e3 * square(members);
    if (2 * proof.k() > size && size < a.live_variables()) continue;
    const auto needs_larger_pool = [&] {
      return deadline.affords(flops, 1) && descend(proof, a, make_pool(shortlist, proof.k(), size), deadline, to_close);
    };
    if (!proof.task().once("pool", needs_larger_pool)) return;
  }
}

}  // namespace spca
