#pragma once

#include <optional>

#include "core/text.hpp"

// A cell of a grid is named "level=500 lat=10 lon=22.5". On a curvilinear grid, the coordinates that are not
// dimensions follow in brackets: "y=3 x=7 (lat=10.2 lon=22.9)". The report finds the grid again from these names.
namespace spca {

struct CellName {
  struct Part {
    std::string_view key;
    std::string_view value;
  };

  /// Nothing if `name` is not of that form. The parts point into it.
  static std::optional<CellName> parse(std::string_view name);
  std::string text() const;

  std::vector<Part> dimensions = {};
  std::vector<Part> others = {};
};

/// Text that can be a key or a value, and that a list of names with commas between them can hold.
std::string as_cell_word(std::string text);

/// The key of a dimension that has no name.
inline constexpr std::string_view kUnnamedDimension = "dim";

}  // namespace spca
