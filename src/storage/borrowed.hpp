#pragma once

#include "spca/data/arrays.hpp"
#include "storage/storage.hpp"

// Storage over a caller's arrays. Each refuses an array that contradicts itself. For one rank.
namespace spca {

std::shared_ptr<const Storage> borrowed_storage(const DenseArray& array);
std::shared_ptr<const Storage> borrowed_storage(const SparseArray& array);

/// These two refuse an array that is malformed.
Index checked_variables(const DenseArray& array);

struct CheckedLines {
  Indices starts;
  bool are_canonical;  ///< The indices rise strictly within each line.
};

CheckedLines checked_lines(const SparseArray& array);

}  // namespace spca
