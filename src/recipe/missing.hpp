#pragma once

#include "spca/data/options.hpp"
#include "storage/dataset.hpp"

namespace spca {

struct ColumnMoments {
  std::vector<kernels::Moments> own;
  std::shared_ptr<const Storage> storage;  ///< The data's own, read with its missing values filled.
  double samples = 0;                      ///< Their number, or the sum of their weights.
  Names warnings = {};
};

std::string filled_warning(Index count, Index values, const char* how = "with their variable's mean");

/// The moments of this rank's columns. Refuses infinite values, and missing ones unless the policy fills them: with
/// `means` if it is given, and otherwise with each column's own mean. Collective.
ColumnMoments checked_moments(const Dataset& data, Missing policy, Values means = {});

/// The same, with each sample counted as often as its weight says, if there are weights.
ColumnMoments weighted_moments(const Dataset& data, Missing policy, Values weights);

}  // namespace spca
