#pragma once

#include "methods/signal/panel_model.hpp"
#include "parallel/deadline.hpp"

namespace spca {

/// No panel of at most k variables, with the required ones among them, has a larger value under the model. It starts
/// from a good panel, and stops once it is down to `enough`. Collective.
double panel_bound(const PanelModel& model, IndexSpan panel, Index k, double enough, const Deadline& deadline);

}  // namespace spca
