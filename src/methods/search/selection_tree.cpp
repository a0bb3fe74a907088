// The value f is monotone, and f(S ∪ T) ≤ f(S) + f(T). A node is bounded by that, by the linear ceiling of the whole
// problem, and where it pays by a linear ceiling of its own, with W = (Σ − τI)₊ on the variables that it has left.
#include "methods/search/selection_tree.hpp"

#include <numeric>
#include <utility>

#include "core/ties.hpp"

namespace spca {
namespace {

constexpr Index kLargestNodeOrder = 256;

/// The least linear ceiling on `taken` with `places` of the `open` units, over τ among the eigenvalues.
double own_ceiling(const SelectionPool& pool, IndexSpan taken, IndexSpan open, Index places, const Indices& rows) {
  const Matrix sigma = pool.gram().principal(rows);
  const Spectrum spectrum = symmetric_spectrum(sigma);
  const double error = error_of_spectrum(sigma, spectrum);
  const Indices taken_rows = pool.rows_with(taken);
  Vector diagonal(pool.gram().rows());
  Vector above(rows.size());
  double least = HUGE_VAL;
  for (Index l = std::ssize(rows) - 1; l >= 0; --l) {
    // τ falls from eigenvalue l to the next.
    const double tau = l > 0 ? std::max(spectrum.values[l - 1], 0.0) : 0;
    for (Index i = 0; i < std::ssize(rows); ++i) {
      above[i] += square(spectrum.vectors(i, l));
      diagonal[rows[i]] += above[i] * std::max(spectrum.values[l] - tau, 0.0);
    }
    Vector rest = diagonal;
    LinearCeiling ceiling{static_cast<double>(pool.dimensions()) * (tau + error)};
    for (const Index row : taken_rows) ceiling.constant += std::exchange(rest[row], 0);
    const double all_left = sum(rest);
    for (const Index unit : open) ceiling.of_units.push_back(sum(select(rest, pool.rows_of(unit))));
    least = std::min({least, ceiling.at_best(places), ceiling.constant + all_left});
  }
  return least;
}

}  // namespace

double ways_to_choose(Index from, Index count) {
  double ways = 1;
  for (Index i = 0; i < std::min(count, from - count) && ways < 1e30; ++i)
    ways *= static_cast<double>(from - i) / static_cast<double>(i + 1);
  return ways;
}

double LinearCeiling::at_best(Index places) const {
  Vector largest = of_units;
  const auto end = largest.begin() + std::min(places, std::ssize(largest));
  std::nth_element(largest.begin(), end, largest.end(), std::greater<>());
  return std::accumulate(largest.begin(), end, constant);
}

SelectionTree::Tails::Tails(Values values, Index most) : sums_(most + 1, std::ssize(values) + 1) {
  Vector largest;
  for (Index from = std::ssize(values) - 1; from >= 0; --from) {
    largest.insert(std::ranges::upper_bound(largest, values[from], std::greater<>()), values[from]);
    largest.resize(most);
    for (Index count = 1; count <= most; ++count) sums_(count, from) = sums_(count - 1, from) + largest[count - 1];
  }
}

SelectionTree::SelectionTree(const SelectionPool& pool, const LinearCeiling& ceiling, State state)
    : pool_(pool), best_(std::move(state.best)), order_(std::move(state.order)), stack_(std::move(state.open)) {
  Vector own_values;
  for (const Index unit : pool.units()) own_values.push_back(std::max(pool.ceiling_on(pool.rows_of(unit)), 0.0));
  const Vector slopes = ceiling.of_units.empty() ? own_values : ceiling.of_units;
  if (order_.empty()) order_ = descending_order(slopes);
  own_values_ = select(own_values, order_);
  slopes_ = select(slopes, order_);
  value_tails_ = Tails(own_values_, pool.free_places());
  slope_tails_ = Tails(slopes_, pool.free_places());
  path_values_ = {pool.ceiling_on(pool.required_rows())};
  path_ceilings_ = {ceiling.constant};
  if (pool.free_places() == 0) best_ = {{}, path_values_[0]};
  if (pool.free_places() == 0 || state.is_done || !stack_.empty()) return;
  const Indices& path = state.reached.path;
  for (auto end = path.begin(); end != path.end(); ++end) stack_.push_back({{path.begin(), end}, *end + 1});
  stack_.push_back(std::move(state.reached));
}

Indices SelectionTree::units_at(IndexSpan places) const { return select(pool_.units(), select(order_, places)); }

void SelectionTree::move_to(const Indices& path) {
  path_.erase(std::ranges::mismatch(path_, path).in1, path_.end());
  path_values_.resize(path_.size() + 1);
  path_ceilings_.resize(path_.size() + 1);
  while (path_.size() < path.size()) {
    path_.push_back(path[path_.size()]);
    const Indices rows = pool_.rows_with(units_at(path_));
    work_ += eigen_work(std::ssize(rows));
    path_values_.push_back(pool_.ceiling_on(rows));
    path_ceilings_.push_back(path_ceilings_.back() + slopes_[path_.back()]);
  }
}

double SelectionTree::cheap_bound(Index depth, Index next) const {
  const Index places = pool_.free_places() - depth;
  if (next + places > std::ssize(slopes_)) return 0;
  return std::min(path_values_[depth] + value_tails_(next, places), path_ceilings_[depth] + slope_tails_(next, places));
}

double SelectionTree::node_bound(Index depth, Index next) {
  const double cheap = cheap_bound(depth, next);
  const Index places = pool_.free_places() - depth;
  const Index open_count = std::ssize(slopes_) - next;
  if (cheap <= to_beat() || places < 2 || open_count > kLargestNodeOrder) return cheap;
  const Index mean_size = pool_.gram().rows() / std::ssize(slopes_);
  const Index fixed_size = std::ssize(pool_.required_rows());
  const double leaves = ways_to_choose(open_count, places) * eigen_work(fixed_size + pool_.free_places() * mean_size);
  if (leaves < 100 * eigen_work(fixed_size + (depth + open_count) * mean_size)) return cheap;
  const Indices taken = units_at(IndexSpan(path_).first(depth));
  const Indices open = units_at(index_range(open_count, next));
  Indices all = taken;
  all.insert(all.end(), open.begin(), open.end());
  const Indices rows = pool_.rows_with(all);
  if (std::ssize(rows) > kLargestNodeOrder) return cheap;
  work_ += 5 * eigen_work(std::ssize(rows));
  return std::min(cheap, own_ceiling(pool_, taken, open, places, rows) * (1 + 1e-11));
}

void SelectionTree::visit_leaf(Index place) {
  if (std::min(path_values_.back() + own_values_[place], path_ceilings_.back() + slopes_[place]) <= to_beat()) return;
  Indices units = units_at(path_);
  units.push_back(pool_.units()[order_[place]]);
  const Indices rows = pool_.rows_with(units);
  work_ += eigen_work(std::ssize(rows));
  const double value = pool_.ceiling_on(rows);
  if (value <= to_beat()) return;
  make_set(units);
  best_ = {std::move(units), value};
}

void SelectionTree::advance(double work) {
  constexpr double kWorkOfAStep = 30;
  for (work_ = 0; work_ < work && !stack_.empty(); work_ += kWorkOfAStep) {
    Node& node = stack_.back();
    move_to(node.path);
    const Index depth = std::ssize(path_);
    if (node_bound(depth, node.next) <= to_beat()) {
      stack_.pop_back();
    } else if (depth + 1 == pool_.free_places()) {
      visit_leaf(node.next++);
    } else {
      Node child{path_, node.next + 1};
      child.path.push_back(node.next++);
      stack_.push_back(std::move(child));
    }
  }
}

double SelectionTree::bound() {
  double most = to_beat();
  for (const Node& node : stack_) {
    move_to(node.path);
    most = std::max(most, node_bound(std::ssize(path_), node.next));
  }
  return most;
}

}  // namespace spca
