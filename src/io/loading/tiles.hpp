#pragma once

#include "io/file_matrix.hpp"
#include "io/kept.hpp"
#include "storage/dense_storage.hpp"

namespace spca {

/// Fills the storage with this rank's variables of a dense matrix. Collective.
void read_tiles(const Communicator& comm, const KeptPart& part, const DenseSource& source, const Partition& partition,
                DenseStorage& storage);

}  // namespace spca
