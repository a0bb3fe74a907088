#pragma once

#include "methods/common/loadings.hpp"

namespace spca {

/// The best weights on a support.
struct Refit {
  SparseVector loading;  ///< z, of unit norm.
  double value = 0;      ///< ‖Az‖².
  Vector direction;      ///< Az / ‖Az‖.
  Index steps = 0;
  bool converged = true;

  /// Without the direction: a square factor's rows may differ from run to run.
  void fields(auto& visit) { visit(loading, value, steps, converged); }
};

/// The leading singular pair of the columns that `start` lists, to full accuracy. Its values are a first guess,
/// and may be 0. A variable that the leading pair leaves out is dropped, and so, for non-negative signs, is one that
/// would need a negative weight.
Refit refit(const DataMatrix& a, const SparseVector& start, Signs signs = Signs::any);
/// The same for any signs, from Σ on a modest support. `refit` does so itself where Σ is cheap.
Refit refit_by_gram(const DataMatrix& a, const SparseVector& start);
Refit refit_support(const DataMatrix& a, IndexSpan variables);

/// Ordinary PCA's first component.
Refit principal_component(const DataMatrix& a);

/// Its first `count`.
std::vector<Refit> principal_components(DataMatrix a, Index count);

}  // namespace spca
