#pragma once

#include "methods/search/climb.hpp"

namespace spca {

/// Checkpoints of version 0.1 hold a search that was under way in one of three forms. That for any k variables goes
/// into the climb as it stands. The climbers of the other two are returned as starts.
std::vector<Climber> migrate_from_0_1(Climb& climb);

}  // namespace spca
