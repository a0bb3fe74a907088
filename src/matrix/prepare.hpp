#pragma once

#include "matrix/data_matrix.hpp"
#include "parallel/eigensolver.hpp"
#include "recipe/covariates.hpp"
#include "recipe/row_fit.hpp"

namespace spca {

/// The way from the data to the matrix that the methods see.
struct Plan {
  Route route = Route::columns;  ///< It is `tall` or `columns`.
  bool streams = false;          ///< The data is read a block of samples at a time, as it always is on the tall route.
};

/// The samples that a matrix was made from. It is all that it takes to score them, or to fit the recipe to some.
struct Samples {
  Dataset raw = {};  ///< Without names. It has a stream if the plan streams, and otherwise a storage.
  Plan plan = {};
  std::shared_ptr<const Design> design = {};
  Index components = 1;                       ///< That a factor must resolve.
  RowFit fit = {};                            ///< If the plan streams.
  Indices excluded = {};                      ///< The data's variables that may have no loading.
  std::shared_ptr<const Design> labels = {};  ///< The classes that a panel predicts, as the levels of one covariate.
};

/// The matrix that the methods see: the standardised data divided by `unit`, a power of two that brings the
/// largest column norm near 1, so that fourth powers neither overflow nor vanish. It has only the variables that the
/// recipe selects.
struct PreparedData {
  DataMatrix matrix;
  Recipe recipe;  ///< Over this rank's variables of `matrix`.
  double unit = 1;
  double degrees_of_freedom = 1;
  Names warnings;
  /// N, where a covariance that rounding has made indefinite is AᵀA − NᵀN.
  std::optional<DataMatrix> negative_part = {};
  Route route = Route::columns;  ///< A tall plan ends in columns if Σ has too few digits.
  Index samples = 0;             ///< 0 for a covariance.
  Index constants = 0;           ///< Variables without variance.
  /// On the column route: the matrix's variables, filled, as they are before centring.
  std::shared_ptr<const Storage> values = {};
  /// The data's index of each variable of the matrix; empty where the matrix has the data's own columns and partition.
  Indices selected = {};
  Vector raw_means = {};  ///< Of this rank's variables of the data, if `selected` is not empty.
  Samples source = {};

  double sum_of_squares() const {
    return matrix.sum_of_squares() - (negative_part ? negative_part->sum_of_squares() : 0);
  }
  /// The rows of a factor of the covariance mean nothing.
  bool rows_are_samples() const { return !recipe.preprocessing.covariance && route == Route::columns; }
  /// From ‖Az‖² to the user's units.
  double variance(double sum_of_squares) const { return sum_of_squares * unit / degrees_of_freedom * unit; }
};

/// Fills, clips, centres, regresses and scales data that is in storage. Refuses values that are not finite. Values that
/// are already clipped come with the scales of this rank's variables. Collective.
PreparedData prepare_columns(const Dataset& data, const Preprocessing& preprocessing, const Design& design,
                             const std::optional<Vector>& clipped_scales = {});

/// Takes the design's areas into the scales, if it has any. `selected` is as in PreparedData. Collective.
void weigh_by_area(PreparedData& data, const Indices& selected, const Design& design);

/// How many equal samples would give sums as exact as the weighted ones: (Σw)² / Σw². It is 0 for a covariance.
double effective_samples(const PreparedData& data);

/// A matrix over the variables of `data`, with the columns of the excluded ones made zero. Collective.
DataMatrix without_excluded(DataMatrix a, const PreparedData& data);

}  // namespace spca
