#pragma once

#include "spca/spca.hpp"
#include "storage/dataset.hpp"

namespace spca {

const Dataset& dataset_of(const Data& data);

/// `data` itself, or a copy that is read into storage if it was left in its file. Collective.
std::shared_ptr<const Dataset> in_storage(const Dataset& data);

/// The inputs that a matrix was read through, which no output may replace.
Names files_of(const Source& source);

}  // namespace spca
