#pragma once

#include "io/origin.hpp"
#include "io/streams/streaming.hpp"

namespace spca {

/// Finds the matrix and the chosen part of it (see choose_part), and leaves the values in their files: the result has a
/// stream in place of a storage, until read_into_storage. The samples of several files are stacked. Genotypes are
/// instead read into storage at once, and several files of them are joined by variants. Collective.
Dataset open_dataset(const Communicator& comm, const Names& paths, const ReadOptions& options,
                     const Names& wanted_variables = {}, const StreamSizes& sizes = {});

}  // namespace spca
