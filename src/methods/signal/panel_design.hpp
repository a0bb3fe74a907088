#pragma once

#include "matrix/data_matrix.hpp"
#include "methods/signal/panel_model.hpp"
#include "parallel/eigensolver.hpp"

namespace spca {

struct PanelRequest {
  const DataMatrix& a;  ///< With the variables that may not be chosen dead.
  Matrix factors;       ///< This rank's rows of L.
  Vector noise;         ///< And of Ψ.
  Index k;
  Indices required;
  double samples;  ///< Behind Σ; 0 if that is unknown.
};

struct PanelDesign {
  PanelModel model;
  Vector deviations;  ///< Of the noise of this rank's variables, by which the model has divided them.
  Indices panel;      ///< Ascending.
  Index copies = 0;   ///< The variables that count for less, because they are near copies of others.
};

/// Adds to the factor model the noise that the likeliest variables share, and chooses a panel under that. Collective.
PanelDesign design_panel(const PanelRequest& request, Eigensolver& eigensolver);

}  // namespace spca
