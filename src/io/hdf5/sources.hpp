#pragma once

#include "io/hdf5/node.hpp"

// The other files in which an HDF5 file keeps values: virtual sources, external storage and external links.
namespace spca::h5 {

/// Refuses a dataset with a source that is missing, short or unreadable. Keep the virtual sources that it returns
/// while reading: HDF5 then shares them, where it might fail in silence to open them itself.
std::vector<Node> open_sources(const Node& dataset);

/// The files that `file` itself refers to, whether or not they exist. None if it cannot be opened as HDF5.
Names files_named_in(const std::string& file);

}  // namespace spca::h5
