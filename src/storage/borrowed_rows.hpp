#pragma once

#include <memory>

#include "spca/data/arrays.hpp"
#include "storage/sample_stream.hpp"

// Streams over a whole matrix in a caller's memory, for one rank. They are null unless its values lie by sample, and a
// sparse sample's variables rise strictly. An array that is malformed is refused.
namespace spca {

std::shared_ptr<const SampleStream> borrowed_rows(const DenseArray& array);
std::shared_ptr<const SampleStream> borrowed_rows(const SparseArray& array);

}  // namespace spca
