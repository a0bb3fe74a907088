#pragma once

#include "storage/dataset.hpp"

namespace spca {

/// Reads the chosen part of files of genotypes, joined by variants; nothing if they are of other formats. See
/// choose_part for `wanted_variables`. Collective.
std::optional<Dataset> read_genotypes(const Communicator& comm, const Names& paths, const ReadOptions& options,
                                      const Names& wanted_variables);

}  // namespace spca
