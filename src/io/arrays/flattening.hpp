#pragma once

#include "io/arrays/packing.hpp"
#include "io/file_matrix.hpp"

namespace spca {

/// An array's unpacked values as samples, which lie along one dimension, by cells, which lie along the others. The
/// lines are the samples, unless their dimension is the last.
DenseSource flattened(const Array& array, Index sampled, const std::optional<Packing>& packing);

}  // namespace spca
