#pragma once

#include "methods/signal/panel_model.hpp"

// Both functions are collective.
namespace spca {

/// A good panel of k variables, ascending, which improves on `start`. It has fewer if no others add anything.
Indices search_panel(const PanelModel& model, Index k, Indices start = {});

/// In the order in which each adds most to those before it, with the value up to each.
std::pair<Indices, Vector> rank_panel(const PanelModel& model, IndexSpan panel);

}  // namespace spca
