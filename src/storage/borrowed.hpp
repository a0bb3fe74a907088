#pragma once

#include "spca/data/arrays.hpp"
#include "storage/storage.hpp"

// Storage over a caller's arrays. Each refuses an array that contradicts itself. For one rank.
namespace spca {

std::shared_ptr<const Storage> borrowed_storage(const DenseArray& array);
std::shared_ptr<const Storage> borrowed_storage(const SparseArray& array);

}  // namespace spca
