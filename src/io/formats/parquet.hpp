#pragma once

#include "io/file_matrix.hpp"

namespace spca {

/// Finding doubts reads the start of every column, so only the rank that chooses does it.
FileMatrix open_parquet(const std::string& path, const ReadOptions& options, bool finds_doubts);

}  // namespace spca
