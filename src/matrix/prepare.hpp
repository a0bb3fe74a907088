#pragma once

#include "matrix/data_matrix.hpp"
#include "parallel/eigensolver.hpp"
#include "recipe/standardization.hpp"
#include "spca/data/options.hpp"
#include "storage/dataset.hpp"

namespace spca {

/// The matrix that the methods see: the standardised data divided by `unit`, a power of two that brings the
/// largest column norm near 1, so that fourth powers neither overflow nor vanish.
struct PreparedData {
  DataMatrix matrix;
  Standardization standardization;
  double unit = 1;
  double degrees_of_freedom = 1;
  Names warnings;
  Preprocessing preprocessing = {};
  std::shared_ptr<const Storage> raw = {};  ///< As it was read.
  /// N, where a covariance that rounding has made indefinite is AᵀA − NᵀN.
  std::optional<DataMatrix> negative_part = {};

  double sum_of_squares() const {
    return matrix.sum_of_squares() - (negative_part ? negative_part->sum_of_squares() : 0);
  }
  /// The rows of a covariance's factor mean nothing.
  bool has_samples() const { return !preprocessing.covariance; }

  /// From ‖Az‖² to the user's units.
  double variance(double sum_of_squares) const { return sum_of_squares * unit / degrees_of_freedom * unit; }
};

/// Refuses data with too few samples, with values that are not finite, or without variance.
PreparedData prepare(const Dataset& data, const Preprocessing& preprocessing, Eigensolver& eigensolver);
/// The same where nobody asks which eigensolver factored a covariance.
PreparedData prepare(const Dataset& data, const Preprocessing& preprocessing);

/// The data under a standardisation that was fitted to some of its samples alone.
struct TrainingSplit {
  DataMatrix training;  ///< A copy of those samples.
  DataMatrix all;       ///< Only for taking scores: its norms are those of `training`.
};

/// `samples` ascend. Both matrices keep the unit of `data`. Collective.
TrainingSplit split_for_training(const PreparedData& data, IndexSpan samples);

/// Applies a standardisation that was fitted to other data.
PreparedData prepare_like(const Dataset& data, Standardization standardization, Missing missing);

}  // namespace spca
