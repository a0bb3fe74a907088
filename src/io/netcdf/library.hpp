#pragma once

#include <map>

#include "io/arrays/array.hpp"

namespace spca {

/// The variables of a classic netCDF file, through netCDF-C. They can be read as floats or as doubles. The library is
/// loaded on first use, because it brings in curl and a second HDF5, which would slow every start.
std::map<std::string, Array> classic_variables(const std::string& path);

/// A variable to write. It holds texts if it has any, and otherwise numbers, of which NaN is missing.
struct NetcdfVariable {
  std::string name;
  Names dimensions;
  Indices shape;
  Vector numbers = {};
  Names texts = {};
  std::map<std::string, std::string> attributes = {};
  bool is_whole = false;
};

/// The bytes of a classic netCDF file.
std::string classic_file_of(const std::vector<NetcdfVariable>& variables,
                            const std::map<std::string, std::string>& attributes);

}  // namespace spca
