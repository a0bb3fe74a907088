#pragma once

#include "io/file_matrix.hpp"

namespace spca {

/// Whether a file that starts so is in the format CDF-1, CDF-2 or CDF-5.
bool is_classic_netcdf(std::string_view start);

/// For a regular file. It does not communicate.
FileMatrix open_classic_netcdf(const std::string& path, const ReadOptions& options);

}  // namespace spca
