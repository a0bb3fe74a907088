#pragma once

#include "io/file_matrix.hpp"

namespace spca {

/// Finds the matrix in a file of any known format, which it recognises by content. Collective.
FileMatrix locate_matrix(const Communicator& comm, const std::string& path, const ReadOptions& options);

}  // namespace spca
