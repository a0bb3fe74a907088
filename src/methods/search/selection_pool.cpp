#include "methods/search/selection_pool.hpp"

#include "core/ties.hpp"

namespace spca {

SelectionPool::SelectionPool(const SearchProblem& problem, Indices units)
    : units_(std::move(units)),
      dimensions_(problem.dimensions),
      free_places_(std::min(problem.free_places(), std::ssize(units_))) {
  const Indices variables = problem.constraints.support_of(units_);
  const auto rows_for = [&](IndexSpan some) {
    Indices rows = problem.constraints.variables_of(some);
    for (Index& row : rows) row = position_in(variables, row);
    return rows;
  };
  for (const Index& unit : units_) rows_.push_back(rows_for({&unit, 1}));
  required_rows_ = rows_for(problem.constraints.required);
  if (!variables.empty()) gram_ = problem.a.gram(variables);
}

Indices SelectionPool::rows_with(IndexSpan units) const {
  Indices rows = required_rows_;
  for (const Index unit : units) std::ranges::copy(rows_of(unit), std::back_inserter(rows));
  make_set(rows);
  return rows;
}

double SelectionPool::value_on(IndexSpan rows) const {
  const Vector values = symmetric_eigenvalues(gram_.principal(rows));
  return sum(Values(values).last(std::min(dimensions_, std::ssize(values))));
}

Vector SelectionPool::promise_of_rows(IndexSpan rows) const {
  const Spectrum spectrum = symmetric_spectrum(gram_.principal(rows));
  const Index order = std::ssize(rows);
  Vector promise(gram_.rows());
  for (Index l = std::max<Index>(order - dimensions_, 0); l < order; ++l) {
    if (spectrum.values[l] <= 1e-12 * spectrum.values.back()) continue;
    Vector products(gram_.rows());
    for (Index i = 0; i < order; ++i) add_scaled(products, spectrum.vectors(i, l), gram_.column(rows[i]));
    for (Index i = 0; i < gram_.rows(); ++i) promise[i] += square(products[i]) / spectrum.values[l];
  }
  // A variable can also take the place of the weakest direction.
  const double weakest = order < dimensions_ ? 0 : spectrum.values[order - dimensions_];
  for (Index i = 0; i < gram_.rows(); ++i) promise[i] = std::max(promise[i], gram_(i, i) - weakest);
  return promise;
}

// Swaps are tried in the order of their promise, and as many as the work allows.
bool SelectionPool::improve_once(UnitSet& selection) const {
  constexpr double kWork = 2e7;
  const Indices& members = selection.units;
  const Indices rows = rows_with(members);
  const Vector promise = promise_of_rows(rows);
  Indices holders(gram_.rows());
  for (const Index row : required_rows_) ++holders[row];
  for (const Index unit : members) {
    for (const Index row : rows_of(unit)) ++holders[row];
  }
  const auto promise_of = [&](Index unit, Index held_by) {
    double total = 0;
    for (const Index row : rows_of(unit)) total += holders[row] == held_by ? promise[row] : 0;
    return total;
  };
  Indices outsiders;
  std::ranges::set_difference(units_, members, std::back_inserter(outsiders));
  Vector gains;
  for (const Index unit : outsiders) gains.push_back(promise_of(unit, 0));
  if (std::ssize(members) < free_places_) {
    selection.units.push_back(outsiders[largest_positions(gains, 1)[0]]);
    make_set(selection.units);
    selection.value = value_on(rows_with(selection.units));
    return true;
  }
  Vector changes;
  for (const Index unit : members) {
    const double loss = promise_of(unit, 1);
    for (const double gain : gains) changes.push_back(selection.value + gain - loss);
  }
  const auto trials = static_cast<Index>(std::max(kWork / eigen_work(std::ssize(rows)), 6.0));
  for (const Index swap : largest_positions(changes, trials)) {
    Indices trial = members;
    trial[swap / std::ssize(gains)] = outsiders[swap % std::ssize(gains)];
    const double value = value_on(rows_with(trial));
    if (!clearly_above(value, selection.value)) continue;
    make_set(trial);
    selection = {std::move(trial), value};
    return true;
  }
  return false;
}

UnitSet SelectionPool::exchange(Indices start) const {
  const double value = value_on(rows_with(start));
  UnitSet selection{std::move(start), value};
  while (improve_once(selection)) {
  }
  return selection;
}

}  // namespace spca
