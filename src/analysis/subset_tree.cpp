#include "analysis/subset_tree.hpp"

#include <algorithm>

#include "core/stopwatch.hpp"
#include "core/ties.hpp"
#include "parallel/shared_tree.hpp"

namespace spca {
namespace {

struct SubsetNode {
  FullRegression fit;
  Indices fixed;
  double bound = 0;

  void fields(auto& visit) { visit(fit, fixed, bound); }
};

void visit_last(std::vector<SubsetNode>& stack, Index k, SubsetTreeResult& best) {
  SubsetNode node = std::move(stack.back());
  stack.pop_back();
  const Index to_drop = std::ssize(node.fit.kept()) - k;
  if (to_drop == 0 && node.fit.rss() < best.lower_bound) best = {node.fit.kept(), node.fit.rss()};
  if (to_drop == 0) return;
  // Of those that must still go, one costs at least the to_drop-th least on its own.
  Vector costs = node.fit.costs();
  Indices open = index_range(std::ssize(costs));
  std::erase_if(open, [&](Index place) { return std::ranges::count(node.fixed, node.fit.kept()[place]) > 0; });
  std::ranges::stable_sort(open, {}, [&](Index place) { return costs[place]; });
  node.bound = std::max(node.bound, node.fit.rss() + costs[open[to_drop - 1]]);
  if (node.bound >= best.lower_bound) return;
  stack.push_back(node);
  stack.back().fit.drop(open.back());
  if (std::ssize(node.fixed) == k) return;
  node.fixed.push_back(node.fit.kept()[open.back()]);
  stack.push_back(std::move(node));
}

}  // namespace

FullRegression::FullRegression(const Spectrum& gram, Values b, double total) : kept_(index_range(std::ssize(b))) {
  const Matrix scaled = scaled_columns(gram.vectors, [&](Index j) { return 1 / gram.values[j]; });
  inverse_ = multiply_transposed(scaled, gram.vectors);
  weights_ = multiply(inverse_, b);
  rss_ = total - dot(weights_, b);
}

Vector FullRegression::costs() const {
  Vector costs;
  for (const Index j : kept_) costs.push_back(square(weights_[j]) / inverse_(j, j));
  return costs;
}

void FullRegression::drop(Index place) {
  const Index j = kept_[place];
  kept_.erase(kept_.begin() + place);
  const Vector column = to_vector(inverse_.column(j));
  rss_ += square(weights_[j]) / column[j];
  add_scaled(weights_, -weights_[j] / column[j], column);
  for (const Index i : kept_) add_scaled(inverse_.column(i), -column[i] / column[j], column);
}

Indices backward_elimination(FullRegression fit, Index k) {
  while (std::ssize(fit.kept()) > k) {
    Vector savings = fit.costs();
    scale(savings, -1);
    fit.drop(largest_positions(savings, 1)[0]);
  }
  return fit.kept();
}

SubsetTreeResult search_subsets(const FullRegression& fit, Index k, double rss_to_beat, const Deadline& deadline) {
  const Communicator& comm = deadline.comm();
  SubsetTreeResult result{{}, rss_to_beat};
  std::vector<SubsetNode> stack;
  if (comm.is_root()) stack.push_back({fit, {}, fit.rss()});
  const auto work = [&](double seconds) {
    for (const Stopwatch clock; !stack.empty() && clock.seconds() < seconds;) visit_last(stack, k, result);
  };
  const auto share_best = [&] {
    bcast_best(comm, result, -result.lower_bound);
    return true;
  };
  if (!deadline.passed()) search_shared_tree(stack, deadline, {work, share_best});
  for (const SubsetNode& node : stack) result.lower_bound = std::min(result.lower_bound, node.bound);
  result.lower_bound = -comm.allreduce_max(-result.lower_bound);
  return result;
}

}  // namespace spca
