// With F fixed and r places left, interlacing and the Frobenius norm give
//   λmax(Σ_S)² ≤ λmax(Σ_F)² + the r largest sᵢ,   sᵢ = Σᵢᵢ² + 2 Σ_{j∈F} Σᵢⱼ² + the r − 1 largest Σᵢₗ² over open l.
// The same holds for Σ − shift · I, and is tightest when the shift is the mean of the other eigenvalues.
#include "bounds/parts/subtree.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/stopwatch.hpp"
#include "linalg/linear_algebra.hpp"

namespace spca {

Neighbours::Neighbours(const Pool& pool) : length_(pool.sigma.rows() - 1), rows_(pool.sigma.rows()) {
  std::iota(rows_.begin(), rows_.end(), 0);
  std::vector<std::pair<double, Member>> others;
  for (const Member i : rows_) {
    others.clear();
    for (const Member j : rows_) {
      if (j != i) others.emplace_back(-std::abs(pool.sigma(j, i)), j);
    }
    std::ranges::sort(others, {}, &std::pair<double, Member>::first);
    for (const auto& other : others) lists_.push_back(other.second);
  }
}

Neighbours::Neighbours(const Neighbours& wider, const Members& members, const std::vector<char>& is_member)
    : length_(std::ssize(members) - 1), rows_(wider.rows_.size()), lists_(length_ * std::ssize(members) + 1) {
  Index filled = 0;
  for (std::size_t row = 0; row < members.size(); ++row) {
    rows_[members[row]] = static_cast<Member>(row);
    for (const Member other : wider.of(members[row])) {
      lists_[filled] = other;
      filled += is_member[other];
    }
  }
}

Subtree::Subtree(const Pool& pool, Index k)
    : pool_(pool),
      k_(k),
      all_neighbours_(std::make_shared<Neighbours>(pool)),
      is_open_(pool.sigma.rows()),
      fixed_terms_(pool.sigma.rows()),
      scores_(pool.sigma.rows()) {}

double Subtree::top_eigenvalue(const Members& members) const {
  return pool_.shift + confirmed_sum_of_largest(pool_.sigma.principal(Indices(members.begin(), members.end())), 1);
}

void Subtree::work(double target, double seconds) {
  const Stopwatch clock;
  do {
    if (stack.empty()) return;
    TreeNode node = std::move(stack.back());
    stack.pop_back();
    ++visited;
    visit(std::move(node), std::max(target, best_value * (1 + 1e-9)));
  } while (clock.seconds() < seconds);
}

/// Drops the open members that cannot pass the target even beside the r − 1 best, until few go. Returns whether any
/// support is left, and leaves each member's sᵢ in scores_.
bool Subtree::tighten(TreeNode& node, double target) {
  const Index places = k_ - std::ssize(node.fixed);
  const double fixed_square = node.fixed.empty() ? 0 : square(node.fixed_value - pool_.shift);
  const double needed = square(target - pool_.shift) - fixed_square;
  std::ranges::fill(is_open_, 0);
  for (const Member i : node.open) {
    is_open_[i] = 1;
    fixed_terms_[i] = square(pool_.sigma(i, i));
  }
  for (const Member j : node.fixed) {
    const Values column = pool_.sigma.column(j);
    for (const Member i : node.open) fixed_terms_[i] += 2 * square(column[i]);
  }
  for (Index before = 2 * std::ssize(node.open); 10 * std::ssize(node.open) < 9 * before;) {
    before = std::ssize(node.open);
    if (before < places) return false;
    if (places > 2 && 4 * before < node.neighbours->size())
      node.neighbours = std::make_shared<Neighbours>(*node.neighbours, node.open, is_open_);
    sorted_.clear();
    for (const Member i : node.open) {
      const Values column = pool_.sigma.column(i);
      const Member* next = node.neighbours->of(i).data();
      double score = fixed_terms_[i];
      for (Index taken = 1; taken < places; ++taken, ++next) {
        while (is_open_[*next] == 0) ++next;
        score += square(column[*next]);
      }
      sorted_.push_back(scores_[i] = score);
    }
    std::ranges::nth_element(sorted_, sorted_.begin() + places - 1, std::greater<>());
    const double others = sum(Values(sorted_).first(places - 1));
    node.bound = std::min(node.bound, pool_.shift + std::sqrt(fixed_square + others + sorted_[places - 1]));
    if (node.bound <= target) return false;
    std::erase_if(node.open,
                  [&](Member i) { return (is_open_[i] = static_cast<char>(scores_[i] + others > needed)) == 0; });
  }
  return std::ssize(node.open) >= places;
}

void Subtree::visit(TreeNode node, double target) {
  if (!node.neighbours) node.neighbours = all_neighbours_;
  if (node.bound <= target || !tighten(node, target)) return;
  const auto branch = std::ranges::max_element(node.open, {}, [&](Member i) { return scores_[i]; });
  if (*branch >= pool_.real()) {
    unresolved = std::max(unresolved, node.bound);
    std::erase_if(node.open, [&](Member i) { return i >= pool_.real(); });
    if (!node.open.empty()) stack.push_back(std::move(node));
    return;
  }
  Members fixed = node.fixed;
  fixed.push_back(*branch);
  node.open.erase(branch);
  const double value = top_eigenvalue(fixed);
  if (value > best_value) std::tie(best, best_value) = std::pair(fixed, value);
  if (node.open.empty()) return;
  stack.push_back(node);
  if (std::ssize(fixed) < k_)
    stack.push_back({std::move(fixed), std::move(node.open), value, node.bound, std::move(node.neighbours)});
}

}  // namespace spca
