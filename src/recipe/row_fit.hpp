#pragma once

#include "recipe/passes.hpp"
#include "recipe/row_steps.hpp"
#include "recipe/survey.hpp"

namespace spca {

/// The steps on rows, fitted to a stream. It is the same on every rank.
struct RowFit {
  RowSteps steps;
  Indices selected = {};  ///< The variables that stay.
  Vector raw_means = {};  ///< Of all the variables, before any step.
  Indices nonzeros = {};  ///< Of the selected ones.
  bool is_counts = false;
  bool has_extremes = false;  ///< Some values' squares may be beyond a double.
  Names warnings = {};
  Spreads unclipped = {};  ///< Of the selected ones, if the tall route is to clip them.
};

/// `data` gives the names for messages. `preprocessing` is resolved. Collective.
RowFit fit_row_steps(const Passes& passes, const Dataset& data, const Preprocessing& preprocessing,
                     const Design& design, bool is_tall);

}  // namespace spca
