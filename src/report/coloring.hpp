#pragma once

#include "report/svg.hpp"

namespace spca::html {

struct Coloring {
  std::string title;
  std::vector<LegendEntry> legend;
  Indices entry_of_sample;  ///< Empty for one colour.
};

/// A colour for each value, with the rarest together if there are many. Many different numbers go by quantile.
Coloring color_by(const std::string& title, const Names& values, bool is_categorical = false);

}  // namespace spca::html
