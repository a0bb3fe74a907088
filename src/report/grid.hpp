#pragma once

#include <optional>

#include "io/results/stored_result.hpp"
#include "report/grid_axis.hpp"

namespace spca::html {

/// Where each variable of a result lies, if they are the cells of a field.
struct Grid {
  struct Cell {
    std::int32_t panel;
    std::int32_t across;  ///< Slots of the two axes.
    std::int32_t up;
  };

  /// Nothing unless all the variables are named as cells of one grid.
  static std::optional<Grid> of(const StoredResult& result);

  GridAxis across;
  GridAxis up;
  bool first_row_is_on_top = false;
  Names panels = {};  ///< The values of the further dimensions, such as "level=500".
  std::vector<Cell> cells = {};
};

}  // namespace spca::html
