#include "analysis/subset_tree.hpp"

#include <algorithm>

#include "core/stopwatch.hpp"
#include "core/ties.hpp"

#include "linalg/subspace.hpp"

namespace spca {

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

SubsetTreeResult search_subsets(const FullRegression& fit, Index k, double rss_to_beat, double seconds) {
  struct Node {
    FullRegression fit;
    Indices fixed;
    double bound;
  };
  const Stopwatch clock;
  SubsetTreeResult result{{}, rss_to_beat};
  std::vector<Node> stack{{fit, {}, fit.rss()}};
  while (!stack.empty() && clock.seconds() < seconds) {
    Node node = std::move(stack.back());
    stack.pop_back();
    const Index to_drop = std::ssize(node.fit.kept()) - k;
    if (to_drop == 0 && node.fit.rss() < result.lower_bound) result = {node.fit.kept(), node.fit.rss()};
    if (to_drop == 0) continue;
    // Of those that must still go, one costs at least the to_drop-th least on its own.
    Vector costs = node.fit.costs();
    Indices open = index_range(std::ssize(costs));
    std::erase_if(open, [&](Index place) { return std::ranges::count(node.fixed, node.fit.kept()[place]) > 0; });
    std::ranges::stable_sort(open, {}, [&](Index place) { return costs[place]; });
    node.bound = std::max(node.bound, node.fit.rss() + costs[open[to_drop - 1]]);
    if (node.bound >= result.lower_bound) continue;
    stack.push_back(node);
    stack.back().fit.drop(open.back());
    if (std::ssize(node.fixed) == k) continue;
    node.fixed.push_back(node.fit.kept()[open.back()]);
    stack.push_back(std::move(node));
  }
  for (const Node& node : stack) result.lower_bound = std::min(result.lower_bound, node.bound);
  return result;
}

}  // namespace spca
