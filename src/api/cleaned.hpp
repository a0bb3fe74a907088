#pragma once

#include "api/data.hpp"
#include "recipe/covariates.hpp"

// The steps of a recipe that come before its route, and make a new matrix in memory. All of it is collective.
namespace spca {

/// The data itself if the recipe has no such step. Otherwise its codes are missing, its samples with too many gaps are
/// left out, and its logarithms are taken.
std::shared_ptr<const Dataset> cleaned(const Dataset& data, const Preprocessing& preprocessing, Names& warnings);

/// Fills the gaps of cleaned data, if the recipe fits a fill, and returns that.
std::optional<Recipe> fill_gaps(std::shared_ptr<const Dataset>& data, const Preprocessing& preprocessing,
                                const Design& design, Names& warnings);

/// The samples that lack more than this share of the variables of data in storage.
Indices samples_with_gaps(const Dataset& data, double most);

/// Warns of a table in which one number seems to stand for a missing value.
void doubt_missing_codes(Dataset& data);

}  // namespace spca
