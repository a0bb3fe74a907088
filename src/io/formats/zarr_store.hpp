#pragma once

#include "io/file_matrix.hpp"

namespace spca {

bool is_zarr_store(const std::string& path);
/// AnnData's matrix, or a plain array of two dimensions.
FileMatrix open_zarr_store(const std::string& path, const ReadOptions& options);
/// Every file within it; none if `path` is no store.
Names files_in_zarr_store(const std::string& path);

}  // namespace spca
