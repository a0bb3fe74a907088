#pragma once

#include "recipe/pruning.hpp"
#include "storage/dataset.hpp"

namespace spca {

/// Some variables of a matrix in storage.
struct Narrowed {
  Dataset data;
  Indices columns;  ///< Each of this rank's, by its local place in the whole.
};

/// Only these local columns, which ascend. The variables keep their names. Collective.
Dataset with_columns(const Dataset& data, IndexSpan columns);

/// Takes the steps that leave variables out: the filters and the top variables if `filters`, and then pruning. Missing
/// values stay missing. `means` gets those of all this rank's variables, if it filters. Collective.
Narrowed narrow_by_recipe(const Dataset& data, const Preprocessing& preprocessing, Values weights, bool filters,
                          Vector& means, const ProgressCallback& progress = {}, Journal* journal = nullptr);

}  // namespace spca
