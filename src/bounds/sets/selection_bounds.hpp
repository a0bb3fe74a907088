#pragma once

#include "bounds/bounds.hpp"
#include "methods/search/selection_tree.hpp"

namespace spca {

class SpectralCover;

/// The best selection known, and a number that the value of none exceeds.
struct SelectionProof {
  UnitSet best;
  double bound = HUGE_VAL;
  OpenGap need = OpenGap::stalled;

  void fields(auto& visit) { visit(best, bound, need); }
};

/// What rounding can hide in the variance of a unit loading on this many variables.
double rounding_allowance(const DataMatrix& a, const Run& run, Index variables, const SchurComplement* complement);

/// The least bound from the variances and the spectrum, without an allowance. `cover` is that of a matrix from which
/// the problem's came by projecting scores out.
double quick_selection_bound(const SearchProblem& problem, SpectralCover& cover, Eigensolver& eigensolver,
                             const Deadline& deadline);

/// Bounds the problem, and improves on `known` if it can. `run` has a proof's options. `complement` is the one whose
/// matrix the problem has, or null.
SelectionProof prove_selection(const SearchProblem& problem, const Run& run, UnitSet known, SpectralCover& cover,
                               const SchurComplement* complement, const Deadline& deadline);

}  // namespace spca
