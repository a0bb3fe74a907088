#pragma once

#include "methods/search/climb.hpp"

namespace spca {

/// Where the search begins: at a direction near the first principal component, at columns, and at the answers to
/// simpler problems. There is always one. Collective.
std::vector<Climber> search_starts(const SearchProblem& problem, const Schedule& schedule);

}  // namespace spca
