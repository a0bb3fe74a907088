#pragma once

#include "spca/data/options.hpp"
#include "storage/dataset.hpp"

namespace spca {

/// Reads a matrix in any known format, which it recognises by content. Collective.
Dataset read_dataset(const Communicator& comm, const std::string& path, const ReadOptions& options = {});

/// Refuses a path that is absent or unreadable.
void require_readable(const std::string& path);

}  // namespace spca
