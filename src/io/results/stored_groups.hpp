#pragma once

#include "io/hdf5/writer.hpp"
#include "io/results/stored_result.hpp"

namespace spca {

/// Writes nothing if no component has a group.
void write_chosen_groups(h5::Writer& writer, const Result& result);

/// Those of each component.
std::vector<std::vector<ChosenGroup>> read_chosen_groups(const StoredResult& stored);

}  // namespace spca
