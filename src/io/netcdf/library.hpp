#pragma once

#include <map>

#include "io/arrays/array.hpp"

namespace spca {

/// The variables of a classic netCDF file, through netCDF-C. They can be read as floats or as doubles. The library is
/// loaded on first use, because it brings in curl and a second HDF5, which would slow every start.
std::map<std::string, Array> classic_variables(const std::string& path);

}  // namespace spca
