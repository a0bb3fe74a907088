#pragma once

#include "methods/common/refit.hpp"
#include "methods/search/selection.hpp"

namespace spca {

/// The default search. It gives a loading for each dimension. Collective, as are the others.
std::vector<Solution> search(const SearchProblem& problem, const Schedule& schedule);

/// The same as a method.
inline Solution search_component(const DataMatrix& a, const Task& task) {
  return search(problem_of(a, task), schedule_of(task))[0];
}

/// The same for a problem whose units can be exchanged. A small one is solved exactly.
FoundSelection search_selection(const SearchProblem& problem, const Schedule& schedule);

/// For any task.k variables, from the given directions over the samples alone.
Refit search_from(const DataMatrix& a, const Task& task, const Matrix& directions);

/// For any variables, at every cardinality up to task.k. The variance never falls along it.
std::vector<Solution> search_path(const DataMatrix& a, const Task& task);

}  // namespace spca
