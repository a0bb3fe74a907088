#pragma once

#include "methods/search/problem.hpp"

namespace spca {

/// A matrix M over the groups. If no k of them, with the required ones, have a top eigenvalue above some β ≤ level
/// in M, then none explain more than β in Σ. A lower level gives a smaller M.
struct BlockNorms {
  double level;
  Matrix matrix;
};

/// About the work for five levels.
double block_norm_flops(const SearchProblem& problem);

/// One for each of these multiples of `attained`, which must be above 1. They are multiples of the best single group's
/// value if that is more. Collective.
std::vector<BlockNorms> block_norms(const SearchProblem& problem, double attained, Values multiples);

}  // namespace spca
