#pragma once

#include "spca/spca.hpp"
#include "storage/dataset.hpp"

namespace spca {

/// Refuses lists of the wrong length.
Dataset with_description(Dataset data, const std::shared_ptr<const Description>& description);

}  // namespace spca
