#include "methods/structured/unit_ranking.hpp"

#include <queue>

#include "core/ties.hpp"
#include "parallel/top_k.hpp"

namespace spca {

UnitRanking::UnitRanking(const SelectionProblem& problem) : problem_(problem) {
  const Partition& partition = problem.a.partition();
  const auto local = [&](IndexSpan variables) {
    Indices own = partition.owned(variables);
    for (Index& variable : own) variable -= partition.first();
    return own;
  };
  own_required_ = local(problem.support({}));
  std::vector<bool> is_grouped(partition.count());
  for (const Indices& group : problem.constraints.groups) {
    for (const Index i : own_members_.emplace_back(local(group))) {
      overlaps_ = overlaps_ || is_grouped[i];
      is_grouped[i] = true;
    }
  }
  overlaps_ = problem.a.comm().allreduce_or(overlaps_);
}

Vector UnitRanking::group_sums(Vector scores) const {
  for (const Index i : own_required_) scores[i] = 0;
  Vector sums(own_members_.size());
  for (std::size_t group = 0; group < sums.size(); ++group) {
    for (const Index i : own_members_[group]) sums[group] += scores[i];
  }
  problem_.a.comm().allreduce_sum(sums);
  return sums;
}

double UnitRanking::required_sum(Values scores) const {
  double total = 0;
  for (const Index i : own_required_) total += scores[i];
  return problem_.a.comm().allreduce_sum(total);
}

Indices UnitRanking::best(Vector scores, Index count) const {
  if (count == 0) return {};
  const DataMatrix& a = problem_.a;
  for (const Index i : own_required_) scores[i] = 0;
  if (own_members_.empty()) return best_indices(a.comm(), scores, a.partition().first(), count);
  const Vector sums = group_sums(scores);
  // Collections of pathways hold many near copies of one set.
  Indices leaders = largest_positions(sums, overlaps_ ? 8 * count + 200 : count);
  std::erase_if(leaders, [&](Index group) { return sums[group] == 0; });
  return overlaps_ ? greedy_cover(scores, leaders, count) : leaders;
}

// Each group in turn adds the most to those before it. A gain only falls, so most need not be measured again.
Indices UnitRanking::greedy_cover(Values scores, IndexSpan shortlist, Index count) const {
  const DataMatrix& a = problem_.a;
  const Indices variables = problem_.constraints.variables_of(shortlist);
  Vector left(variables.size());
  for (std::size_t i = 0; i < variables.size(); ++i) {
    if (a.partition().owns(variables[i])) left[i] = scores[variables[i] - a.partition().first()];
  }
  a.comm().allreduce_sum(left);
  const auto score_of = [&](Index variable) -> double& {
    return left[std::ranges::lower_bound(variables, variable) - variables.begin()];
  };
  // Gains are compared as floats, so that rounding does not decide between equal groups: the lowest index does.
  using Gain = std::pair<float, Index>;
  const auto gain_of = [&](Index group) {
    double gain = 0;
    for (const Index variable : problem_.constraints.groups[group]) gain += score_of(variable);
    return Gain(static_cast<float>(gain), -group);
  };
  std::priority_queue<Gain> queue;
  for (const Index group : shortlist) queue.push(gain_of(group));
  Indices chosen;
  while (std::ssize(chosen) < count && !queue.empty()) {
    const Gain fresh = gain_of(-queue.top().second);
    queue.pop();
    if (!queue.empty() && fresh < queue.top()) {
      queue.push(fresh);
      continue;
    }
    chosen.push_back(-fresh.second);
    for (const Index variable : problem_.constraints.groups[chosen.back()]) score_of(variable) = 0;
  }
  return chosen;
}

}  // namespace spca
