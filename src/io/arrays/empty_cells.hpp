#pragma once

#include "io/file_matrix.hpp"
#include "parallel/communicator.hpp"

namespace spca {

/// The columns of a dense matrix that are missing in every row, ascending. The ranks share the reading. Collective.
Indices always_missing_columns(const Communicator& comm, const FileMatrix& matrix);

}  // namespace spca
