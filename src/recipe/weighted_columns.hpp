#pragma once

#include "storage/storage.hpp"

// Summaries of a stored column in which each sample counts as often as its weight says. Missing values are left out.
namespace spca {

struct WeightedColumn {
  kernels::Moments moments;
  double missing_weight = 0;
};

/// For each column. The sum of the weights must be positive.
std::vector<WeightedColumn> weighted_columns(const Storage& storage, Values weights);

/// For each column, which must have no missing value. Without weights, each sample counts once.
Vector column_medians(const Storage& storage, Values weights);

}  // namespace spca
