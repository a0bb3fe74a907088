#pragma once

#include "io/results/output_file.hpp"

namespace spca {

inline constexpr const char* kDataFormat = "spca-data";

/// Adds `X` and the names. A dense matrix keeps its type; a sparse one becomes a group in the CSC layout of SciPy
/// and AnnData, of which each rank can read its own part. `data` must outlive the commit.
void put_dataset(OutputFile& file, const Dataset& data);

}  // namespace spca
