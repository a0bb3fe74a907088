#pragma once

#include "io/results/stored_result.hpp"

namespace spca {

/// The bytes of a netCDF file that has a result's loadings on their grid, and its scores with their times. Of a scores
/// file it has only those.
std::string field_file(const StoredResult& result);

}  // namespace spca
