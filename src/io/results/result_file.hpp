#pragma once

#include "parallel/communicator.hpp"
#include "spca/methods/result.hpp"

namespace spca {

inline constexpr const char* kResultFormat = "spca-result";
inline constexpr const char* kPathFormat = "spca-path";

/// A path has the layout of a result, with a row for each cardinality. Collective.
void write_result(const Communicator& comm, const std::string& path, const Result& result);

/// Reads a result or a path, with its variables divided evenly. Collective.
Result read_result(const Communicator& comm, const std::string& path);

}  // namespace spca
