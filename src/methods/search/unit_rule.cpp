#include "methods/search/unit_rule.hpp"

#include <queue>

#include "core/ties.hpp"
#include "parallel/top_k.hpp"

namespace spca {

UnitRule::UnitRule(RuleTerms terms)
    : terms_(std::move(terms)), own_required_(terms_.partition.local(terms_.constraints.support_of({}))) {
  std::vector<bool> is_grouped(terms_.partition.count());
  for (const Indices& group : terms_.constraints.groups) {
    for (const Index i : own_members_.emplace_back(terms_.partition.local(group))) {
      overlaps_ = overlaps_ || is_grouped[i];
      is_grouped[i] = true;
    }
  }
  overlaps_ = terms_.comm.allreduce_or(overlaps_);
}

Support UnitRule::keep(const Matrix& products, IndexSpan held) const {
  const Index places = terms_.k - std::ssize(terms_.constraints.required);
  Vector scores(products.rows());
  for (Index l = 0; l < products.columns(); ++l) {
    for (Index i = 0; i < products.rows(); ++i)
      scores[i] += terms_.signs == Signs::any || products(i, l) > 0 ? square(products(i, l)) : 0;
  }
  Support kept{std::vector<SparseVector>(products.columns()), best(scores, places)};
  make_set(kept.units);
  // Only the choice among groups that overlap can miss the best.
  if (const Indices before(held.begin(), held.end());
      overlaps_ && !held.empty() && std::ssize(held) <= places && before != kept.units &&
      clearly_above(sum_over(scores, before), sum_over(scores, kept.units)))
    kept.units = before;
  for (const Index i : terms_.partition.local(terms_.constraints.support_of(kept.units))) {
    for (Index l = 0; l < products.columns() && scores[i] > 0; ++l)
      kept.loadings[l].push_back(terms_.partition.first() + i, products(i, l));
  }
  return kept;
}

Vector UnitRule::group_sums(Vector scores) const {
  for (const Index i : own_required_) scores[i] = 0;
  Vector sums(own_members_.size());
  for (std::size_t group = 0; group < sums.size(); ++group) {
    for (const Index i : own_members_[group]) sums[group] += scores[i];
  }
  terms_.comm.allreduce_sum(sums);
  return sums;
}

double UnitRule::sum_over(Values scores, Indices units) const {
  double total = 0;
  for (const Index i : terms_.partition.local(terms_.constraints.support_of(std::move(units)))) total += scores[i];
  return terms_.comm.allreduce_sum(total);
}

Indices UnitRule::best(Vector scores, Index count) const {
  if (count == 0) return {};
  for (const Index i : own_required_) scores[i] = 0;
  if (own_members_.empty()) return best_indices(terms_.comm, scores, terms_.partition.first(), count);
  const Vector sums = group_sums(scores);
  // Collections of pathways hold many near copies of one set.
  Indices leaders = largest_positions(sums, overlaps_ ? 8 * count + 200 : count);
  std::erase_if(leaders, [&](Index group) { return sums[group] == 0; });
  return overlaps_ ? greedy_cover(scores, leaders, count) : leaders;
}

// Each group in turn adds the most to those before it. A gain only falls, so most need not be measured again.
Indices UnitRule::greedy_cover(Values scores, IndexSpan shortlist, Index count) const {
  const Indices variables = terms_.constraints.variables_of(shortlist);
  Vector left(variables.size());
  for (std::size_t i = 0; i < variables.size(); ++i) {
    if (terms_.partition.owns(variables[i])) left[i] = scores[variables[i] - terms_.partition.first()];
  }
  terms_.comm.allreduce_sum(left);
  const auto score_of = [&](Index variable) -> double& { return left[position_in(variables, variable)]; };
  // Gains are compared as floats, so that rounding does not decide between equal groups: the lowest index does.
  using Gain = std::pair<float, Index>;
  const auto gain_of = [&](Index group) {
    double gain = 0;
    for (const Index variable : terms_.constraints.groups[group]) gain += score_of(variable);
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
    for (const Index variable : terms_.constraints.groups[chosen.back()]) score_of(variable) = 0;
  }
  return chosen;
}

}  // namespace spca
