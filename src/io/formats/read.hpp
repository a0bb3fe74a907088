#pragma once

#include "io/file_matrix.hpp"
#include "storage/dataset.hpp"

namespace spca {

/// Finds the matrix in a file of any known format, which it recognises by content. Collective.
FileMatrix locate_matrix(const Communicator& comm, const std::string& path, const ReadOptions& options);

/// The same, and reads the chosen part. See choose_part for `wanted_variables`. Collective.
Dataset read_dataset(const Communicator& comm, const std::string& path, const ReadOptions& options = {},
                     const Names& wanted_variables = {});

/// Refuses a path that is absent or unreadable.
void require_readable(const std::string& path);

}  // namespace spca
