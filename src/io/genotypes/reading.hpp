#pragma once

#include "io/choosing.hpp"
#include "storage/dataset.hpp"

namespace spca {

/// Reads the chosen part of files of genotypes, joined by variants; nothing if they are of other formats. Collective.
std::optional<Dataset> read_genotypes(const Communicator& comm, const Names& paths, const ReadOptions& options,
                                      const std::function<ChosenPart(FileMatrix outline)>& choose);

}  // namespace spca
