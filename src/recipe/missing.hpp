#pragma once

#include "spca/data/options.hpp"
#include "storage/dataset.hpp"

namespace spca {

struct ColumnMoments {
  std::vector<kernels::Moments> own;
  std::shared_ptr<const Storage> storage;  ///< The data's own, read with its missing values filled.
  Names warnings = {};
};

/// The moments of this rank's columns. Refuses infinite values, and missing ones unless the policy fills them: with
/// `means` if it is given, and otherwise with each column's own mean. Collective.
ColumnMoments checked_moments(const Dataset& data, Missing policy, Values means = {});

}  // namespace spca
