#pragma once

#include "storage/dataset.hpp"

// The first steps of a recipe. They take data in storage, and are collective.
namespace spca {

/// With each of these numbers made missing.
Dataset without_codes(Dataset data, Values codes);

/// Refuses a value that is not positive.
Dataset with_binary_logarithms(const Dataset& data);

/// For each sample: how many of these variables of each rank it lacks. They are counted from the rank's first.
Vector gaps_by_sample(const Dataset& data, IndexSpan own);

}  // namespace spca
