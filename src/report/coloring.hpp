#pragma once

#include "report/svg.hpp"

namespace spca::html {

inline constexpr std::size_t kColoredClasses = 12;

struct Coloring {
  std::string title;
  std::vector<LegendEntry> legend;
  Indices entry_of_sample;  ///< Empty for one colour.
};

/// A colour for each value, with the rarest together if there are many. Many different numbers go by quantile.
Coloring color_by(const std::string& title, const Names& values, bool is_categorical = false,
                  std::size_t most_classes = kColoredClasses);

}  // namespace spca::html
