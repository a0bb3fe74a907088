#pragma once

#include "storage/footprint.hpp"

namespace spca {

/// What to ask a scheduler for. docs/costs.md has the model.
struct Advice {
  Index nodes;  ///< The fewest that hold it.
  Index ranks;
  double bytes_per_rank;
  double seconds_per_pass;
};

/// `values` are those that are stored.
Advice advise(Index samples, Index variables, Index values, Index matrix_bytes, const Footprint& footprint,
              double node_memory);
/// For the tall route, on which a pass reads `entries` from the file, and Σ has this order.
Advice advise_tall(Index entries, Index order, const Footprint& footprint, double node_memory);

}  // namespace spca
