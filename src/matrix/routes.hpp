#pragma once

#include "matrix/prepare.hpp"

namespace spca {

struct Preparation {
  const Dataset& data;  ///< It must have a storage unless the plan streams.
  Preprocessing preprocessing;
  Plan plan = {};
  Execution execution = {};
  std::shared_ptr<const Design> design = std::make_shared<Design>();
  Index components = 1;
  ProgressCallback progress = {};
  Journal* journal = nullptr;
};

/// Fits the recipe to samples, by the plan's route. Collective.
PreparedData fit_recipe(const Preparation& request);

/// The same for a whole input, which may be a covariance. It refuses data without variance, and warns of data that
/// seems to need other options. Collective.
PreparedData prepare(const Preparation& request, Eigensolver& eigensolver);

/// The same on the column route, where nobody asks which eigensolver factored a covariance.
PreparedData prepare(const Dataset& data, const Preprocessing& preprocessing);

}  // namespace spca
