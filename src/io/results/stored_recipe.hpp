#pragma once

#include "io/results/output_file.hpp"
#include "io/results/stored_result.hpp"

namespace spca {

/// 2 where the recipe has a step that a reader of version 1 would ignore.
Index format_version_for(const Recipe& recipe);

/// Collective.
void write_recipe(const Communicator& comm, OutputFile& file, const Recipe& recipe);
/// With the lists of this rank's variables.
Recipe read_recipe(const StoredResult& stored, const Partition& partition);

}  // namespace spca
