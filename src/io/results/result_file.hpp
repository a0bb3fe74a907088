#pragma once

#include "io/hdf5/writer.hpp"
#include "parallel/communicator.hpp"
#include "spca/methods/result.hpp"

namespace spca {

inline constexpr const char* kResultFormat = "spca-result";
inline constexpr const char* kPathFormat = "spca-path";
inline constexpr const char* kScoresFormat = "spca-scores";

/// A path has the layout of a result, with a row for each cardinality. Collective.
void write_result(const Communicator& comm, const std::string& path, const Result& result);

/// Reads a result or a path, with its variables divided evenly. Collective.
Result read_result(const Communicator& comm, const std::string& path);

/// Records how the samples were read.
void write_source(h5::Writer& writer, const Source& source);

}  // namespace spca
