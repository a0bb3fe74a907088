#pragma once

#include "methods/search/climb.hpp"

namespace spca {

/// Makes up for the lack of exchanges on a small matrix: rank 0 takes a copy, and climbs many more times from its
/// finalists' products with noise added. Collective.
void restart_if_small(Climb& climb);

}  // namespace spca
