#pragma once

#include "io/results/output_file.hpp"
#include "io/results/stored_result.hpp"

namespace spca {

/// Writes nothing unless some rank has variants. Collective.
void write_variants(const Communicator& comm, OutputFile& file, const Variants& own);

/// Whether it is a result of genotypes.
bool has_variants(const StoredResult& stored);
/// Those of `count` variables from `first` on.
Variants read_variants(const StoredResult& stored, Index first, Index count);
/// Those of `variables`, which ascend.
Variants read_variants(const StoredResult& stored, IndexSpan variables);

}  // namespace spca
