#pragma once

#include <string>

namespace spca {

/// Refuses a classic netCDF file that is shorter than its header says. The netCDF library reads what is lacking as
/// zeros, does not tell where a variable lies, and trusts the header's counts.
void require_whole_classic_file(const std::string& path);

}  // namespace spca
