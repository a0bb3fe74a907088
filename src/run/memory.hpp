#pragma once

#include "spca/methods/options.hpp"
#include "spca/run_settings.hpp"
#include "storage/footprint.hpp"

namespace spca {

/// What decides a fit's memory, besides its options.
struct Workload {
  Index samples = 0;
  Index variables = 0;         ///< Those that the recipe keeps.
  Index terms = 0;             ///< Of the covariates.
  Index entries = 0;           ///< The values that a pass reads.
  double bytes_of_inputs = 0;  ///< What each rank holds of each file.
  double bytes_of_names = 0;   ///< Of one copy of the samples' names.
  Route route = Route::columns;
  Footprint columns;  ///< Of the kept variables in storage, which is the base of the column route.
  Footprint tall;     ///< The base of the tall route.
};

/// The program, its buffers, and all that the options add to the route's base. It rounds up measured peaks.
Footprint footprint_of_fit(const Workload& work, const FitOptions& options, const RunSettings& settings);

}  // namespace spca
