#pragma once

#include "matrix/prepare.hpp"
#include "recipe/scorer.hpp"

// From data and a recipe to the matrix that the methods see, by the route that suits the data's shape.
namespace spca {

/// The route for data of this shape. It is `tall` or `columns`.
Route route_for(Index samples, Index variables, const Preprocessing& preprocessing, Route asked);
/// Whether the data would be read a block of samples at a time, on either route.
bool is_streamed(const Dataset& data, const Preprocessing& preprocessing, Route asked);

struct Preparation {
  const Dataset& data;
  Preprocessing preprocessing;
  Execution execution = {};
  std::shared_ptr<const Design> design = std::make_shared<Design>();
  Index components = 1;
  ProgressCallback progress = {};
  Journal* journal = nullptr;
};

/// The prepared matrix, whose variables are only those that the recipe selects.
struct RoutedData : PreparedData {
  /// The data's index of each variable of the matrix; empty where the matrix has the data's own columns and partition.
  Indices selected = {};
  Vector raw_means = {};               ///< Of this rank's variables of the data, if `selected` is not empty.
  std::optional<RowSteps> steps = {};  ///< If the data was streamed.
  Passes passes = {};
  std::shared_ptr<const Design> design = {};

  /// For loadings over the matrix's variables, if the data was streamed. Collective.
  Scorer scorer(const std::vector<SparseVector>& loadings) const;
};

/// The data must outlive what this returns. Collective.
RoutedData prepare_by_route(const Preparation& request, Eigensolver& eigensolver);

}  // namespace spca
