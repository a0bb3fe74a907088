#pragma once

#include "recipe/covariates.hpp"

namespace spca {

/// Scores samples from the values that they have. Each used variable is taken to be a multiple of the scores plus
/// noise, as in the fit. Least squares on the variables that are present gives that multiple for the gaps, and the
/// sample is then scored as usual. So a sample without gaps gets its usual scores.
class Projection {
 public:
  /// Of each component, over all the variables of the fit. Collective.
  Projection(const Communicator& comm, const std::vector<SparseVector>& loadings,
             const std::vector<SparseVector>& covariances);

  /// The others are laid over the variables of `data`, which is in storage and may lack some. Collective.
  Matrix scores(const Dataset& data, const Recipe& recipe, const Design& design,
                const std::vector<SparseVector>& loadings, const std::vector<SparseVector>& covariances) const;

 private:
  // With S the covariance of the scores and C that of the variables with them, the patterns are B = C · whitening.
  Matrix whitening_;  ///< Its product with its transpose is S⁺.
  Matrix root_;       ///< LᵀB, which is S · whitening.
  Matrix prior_;
};

}  // namespace spca
