#pragma once

#include "io/kept.hpp"
#include "io/streams/stack.hpp"
#include "storage/dataset.hpp"

namespace spca {

/// Reads, on rank 0, what the input files themselves say about the `kept` of all their samples. It holds no HDF5 file
/// open, and refuses a file that has changed since this call.
std::function<Annotation(const std::string& name)> own_annotations(const std::vector<StackedFile>& files,
                                                                   const Kept& kept);

}  // namespace spca
