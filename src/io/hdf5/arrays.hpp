#pragma once

#include "io/arrays/array.hpp"
#include "io/hdf5/node.hpp"

namespace spca {

/// A dataset, with the dimensions and coordinates that netCDF-4 or HDF5's dimension scales give it.
Array array_of(const h5::Node& node);

/// Refuses a large dataset of which next to nothing was written. A header may claim any shape, and the search for a
/// field's empty cells would go through all of it.
void require_written(const h5::Node& node);

}  // namespace spca
