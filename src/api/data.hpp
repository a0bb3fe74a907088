#pragma once

#include "spca/spca.hpp"
#include "storage/dataset.hpp"

namespace spca {

const Dataset& dataset_of(const Data& data);

/// The inputs that a matrix was read through, which no output may replace.
Names files_of(const Source& source);

}  // namespace spca
