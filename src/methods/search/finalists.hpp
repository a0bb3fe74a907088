#pragma once

#include "methods/common/refit.hpp"
#include "methods/search/climb.hpp"

// How a climb of one dimension ends, unless it exchanges units. All are collective.
namespace spca {

/// Leaves finalists that have climbed on a sample of the rows, and made exchanges on all the rows among the variables
/// that the sample offers. It leaves none if there is no sample, or that cannot be trusted.
void climb_on_row_sample(Climb& climb);

/// The finalists exchange variables one for one, and the best is refitted. Its `steps` are the search's iterations.
Refit best_by_exchanges(Climb& climb);

/// For a climb without exchanges: the finalist that is best once it has its best weights.
Solution best_by_refits(Climb& climb);

}  // namespace spca
