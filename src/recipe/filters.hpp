#pragma once

#include "spca/data/options.hpp"
#include "storage/dataset.hpp"

// The steps that leave variables out by their values in storage. All are collective, and return local columns.
namespace spca {

/// Whether a variable with this mean, and this share of missing values, passes `maf` and `max_missing`.
bool passes_filters(const Preprocessing& preprocessing, double mean, double missing_share);
/// Refuses values that cannot count an allele, if a step takes them to.
void require_allele_counts(const Preprocessing& preprocessing, double minimum, double maximum);
[[noreturn]] void refuse_empty_filters();

/// Also gives each column's mean.
Indices filtered_columns(const Dataset& data, const Preprocessing& preprocessing, Values weights, Vector& means);

Indices top_columns(const Dataset& data, const Preprocessing& preprocessing, Values weights);

}  // namespace spca
