#pragma once

#include "methods/catalog.hpp"

namespace spca {

/// Sparsity by a variance target: after each component, the adjusted variance so far is to be at least that share
/// of dense PCA's with as many components.
class VarianceTarget {
 public:
  VarianceTarget(const DataMatrix& undeflated, double share, Index components);

  /// The sparsest answer of `solve` on the deflated `a` that meets the target after `earlier`.
  Solution sparsest(const DataMatrix& a, const Task& task, const std::vector<SparseVector>& earlier,
                    const std::function<Solution(const Task&)>& solve) const;

  /// Whether these, as the first components, meet it.
  bool is_met_by(const std::vector<SparseVector>& loadings) const;

 private:
  Index least_possible(const Task& task, const std::vector<SparseVector>& earlier, Index enough) const;
  double total_of(const std::vector<SparseVector>& loadings) const;

  const DataMatrix& undeflated_;
  Vector cumulative_targets_;
};

}  // namespace spca
