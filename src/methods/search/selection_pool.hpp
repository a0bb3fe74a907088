#pragma once

#include "linalg/linear_algebra.hpp"
#include "methods/search/problem.hpp"

namespace spca {

struct UnitSet {
  Indices units;  ///< Ascending, and without the required ones.
  double value = 0;

  void fields(auto& visit) { visit(units, value); }
};

/// The problem among some of the units, with Σ on their variables. Only the constructor is collective.
class SelectionPool {
 public:
  /// `units` ascend, and none is required.
  SelectionPool(const SearchProblem& problem, Indices units);

  const Indices& units() const { return units_; }
  Index dimensions() const { return dimensions_; }
  Index free_places() const { return free_places_; }
  const Matrix& gram() const { return gram_; }
  /// The rows of gram() that a unit has, and that the required units have.
  const Indices& rows_of(Index unit) const { return rows_[position_in(units_, unit)]; }
  const Indices& required_rows() const { return required_rows_; }
  /// Those of these units and of the required ones.
  Indices rows_with(IndexSpan units) const;
  double value_on(IndexSpan rows) const;
  /// Just above that, and confirmed, so that it may serve as a bound.
  double ceiling_on(IndexSpan rows) const { return confirmed_sum_of_largest(gram_.principal(rows), dimensions_); }

  /// Fills the free places, and then swaps one unit for another while that raises the value.
  UnitSet exchange(Indices start) const;

 private:
  /// For each row: what the best directions of these rows explain of its variable, or would if it joined them.
  Vector promise_of_rows(IndexSpan rows) const;
  bool improve_once(UnitSet& selection) const;

  Indices units_;
  Index dimensions_;
  Index free_places_;
  std::vector<Indices> rows_;
  Indices required_rows_;
  Matrix gram_;
};

/// What an eigenproblem of this order costs, in a unit of about a third of a nanosecond.
inline double eigen_work(Index order) {
  return square(static_cast<double>(order) + 12) * static_cast<double>(order + 12);
}

}  // namespace spca
