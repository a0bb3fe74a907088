#pragma once

#include <map>

#include "bounds/bounds.hpp"

namespace spca {

/// What a team is told about a component. Loadings are whole.
struct ComponentToProve {
  Index k;
  SparseVector incumbent;
  double bound;
  double claim_on_time;  ///< 0 if it needs no more work.
  SparseVector removed;  ///< The loading whose score the later components lose; empty if it adds nothing.
};

/// How a team has left a proof. The loading is whole.
struct TeamProof {
  Index component = 0;
  Indices variables;
  Vector weights;
  double raw_bound = 0;
  OpenGap need = OpenGap::unknown;
  double seconds = 0;  ///< That it was allowed.

  void fields(auto& visit) { visit(component, variables, weights, raw_bound, need, seconds); }
};

/// Gives the open components to teams of ranks, each of which has a copy of the matrix. It does nothing where there
/// would be one team, where the work that components share is too dear to repeat, or where the run may have to stop at
/// a moment's notice. Collective.
std::map<Index, TeamProof> prove_side_by_side(const DataMatrix& undeflated, const Run& run,
                                              const std::vector<ComponentToProve>& components,
                                              const Deadline& deadline);

}  // namespace spca
