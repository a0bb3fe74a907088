#pragma once

#include "methods/common/task.hpp"
#include "methods/structured/selection_pool.hpp"

namespace spca {

inline SelectionProblem shared_support_problem(const DataMatrix& a, const Run& run) {
  return {a, run.constraints_or_none(), run.options.cardinality[0], component_count(run.options)};
}

/// A selection, and how the search for it ended.
struct FoundSelection : UnitSet {
  Index iterations = 0;
  bool converged = true;

  void fields(auto& visit) {
    UnitSet::fields(visit);
    visit.added(iterations, converged);
  }
};

/// The best selection that the search finds. A small problem is solved exactly.
FoundSelection search_selection(const SelectionProblem& problem, const Task& task);

/// Its value is measured on the matrix.
UnitSet selection_of(const SelectionProblem& problem, Indices units);

/// The principal components of a selection, one for each dimension.
std::vector<Solution> solutions_on(const SelectionProblem& problem, const FoundSelection& selection);

}  // namespace spca
