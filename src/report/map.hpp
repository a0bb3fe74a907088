#pragma once

#include "report/grid.hpp"

namespace spca::html {

inline constexpr Index kMostPanels = 4;

struct Maps {
  /// An SVG element for each panel that is drawn. Their size does not grow with the grid.
  Names drawings;
  Index panels_with_loadings = 0;
};

/// A component on the panels that hold most of it.
Maps map_figures(const Grid& grid, const SparseVector& loading, Index component);

/// Whether the grid is so fine that a square of a map stands for several cells.
bool merges_cells(const Grid& grid);

}  // namespace spca::html
