#pragma once

#include "methods/search/climb.hpp"
#include "methods/search/selection_pool.hpp"

namespace spca {

/// A selection, and how the search for it ended.
struct FoundSelection : UnitSet {
  Index iterations = 0;
  bool converged = true;

  void fields(auto& visit) {
    UnitSet::fields(visit);
    visit.added(iterations, converged);
  }
};

/// The finalists exchange units one for one.
FoundSelection best_by_unit_exchanges(Climb& climb);

/// Solves a small problem exactly, by branch and bound from what was found.
FoundSelection best_if_small(const SearchProblem& problem, FoundSelection found);

/// Its value is measured on the matrix.
UnitSet selection_of(const SearchProblem& problem, Indices units);

/// The principal components of a selection, one for each dimension.
std::vector<Solution> solutions_on(const SearchProblem& problem, const FoundSelection& selection);

}  // namespace spca
