#pragma once

#include "matrix/data_matrix.hpp"
#include "parallel/eigensolver.hpp"
#include "recipe/covariates.hpp"
#include "spca/data/options.hpp"
#include "storage/dataset.hpp"

namespace spca {

/// The data under a recipe that was fitted to some of its samples alone.
struct TrainingSplit {
  DataMatrix training;  ///< Of those samples. Its variables may be others than those of the whole data.
  /// The scores of all the samples on its loadings, in the unit of the whole data. Collective.
  std::function<Matrix(const std::vector<SparseVector>& loadings)> scores;
};

struct PreparedData;

/// The samples of some parts, with the whole data's variables and fillers, centred, regressed and scaled afresh. Its
/// partition may differ. Collective.
using JoinParts = std::function<PreparedData(IndexSpan parts)>;

/// The matrix that the methods see: the standardised data divided by `unit`, a power of two that brings the
/// largest column norm near 1, so that fourth powers neither overflow nor vanish.
struct PreparedData {
  DataMatrix matrix;
  Recipe recipe;  ///< Over this rank's variables of `matrix`.
  double unit = 1;
  double degrees_of_freedom = 1;
  Names warnings;
  /// N, where a covariance that rounding has made indefinite is AᵀA − NᵀN.
  std::optional<DataMatrix> negative_part = {};
  Route route = Route::columns;
  /// Its argument ascends. Null for a covariance. Collective.
  std::function<TrainingSplit(IndexSpan samples)> split = {};
  Index samples = 0;  ///< 0 for a covariance, which has none of the next three either. They are collective.
  std::function<JoinParts(const Indices& part_of_sample, Index parts)> divide = {};
  /// The matrix's variables in storage, as they are before centring. The partition may differ.
  std::function<Dataset()> values = {};
  /// In the user's units. Set where the matrix's rows are weighted samples, whose products are not their scores.
  std::function<Matrix(const std::vector<SparseVector>& loadings)> scores = {};

  double sum_of_squares() const {
    return matrix.sum_of_squares() - (negative_part ? negative_part->sum_of_squares() : 0);
  }
  /// The rows of a factor of the covariance mean nothing.
  bool rows_are_samples() const { return !recipe.preprocessing.covariance && route == Route::columns; }

  /// From ‖Az‖² to the user's units.
  double variance(double sum_of_squares) const { return sum_of_squares * unit / degrees_of_freedom * unit; }
};

/// Fills, centres, regresses and scales data that is in storage. Refuses data with too few samples, with values that
/// are not finite, or without variance.
PreparedData prepare(const Dataset& data, const Preprocessing& preprocessing, Eigensolver& eigensolver,
                     const std::shared_ptr<const Design>& design = std::make_shared<Design>());
/// The same where nobody asks which eigensolver factored a covariance.
PreparedData prepare(const Dataset& data, const Preprocessing& preprocessing);

/// Fits those steps to some of the samples. `has_gaps`: the data may have missing values. Collective.
TrainingSplit split_stored(const Dataset& data, const Preprocessing& preprocessing, const Design& design, bool has_gaps,
                           double unit, IndexSpan samples);

/// The samples that are in these parts, ascending.
Indices samples_of_parts(IndexSpan part_of_sample, IndexSpan parts);

/// Refuses a matrix without variance, and warns of this many constant variables if they were to be scaled.
void check_prepared(PreparedData& prepared, Index constants);

/// The scores of stored samples under a recipe without steps on rows, which may have been fitted to other data.
Matrix stored_scores(const Dataset& data, const Recipe& recipe, const Design& design,
                     const std::vector<SparseVector>& loadings, Missing missing, Names& warnings);

}  // namespace spca
