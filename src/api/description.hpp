#pragma once

#include "spca/spca.hpp"
#include "storage/dataset.hpp"

namespace spca {

/// Refuses lists of the wrong length.
Dataset with_description(Dataset data, Description given);

}  // namespace spca
