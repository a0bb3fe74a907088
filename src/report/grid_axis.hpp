#pragma once

#include "core/matrix.hpp"
#include "core/text.hpp"
#include "io/coordinate_names.hpp"

namespace spca::html {

/// One side of a map: a row of equal slots, in ascending order of the coordinate.
struct GridAxis {
  struct Tick {
    double slot;  ///< 0 is the middle of the first.
    std::string text;
  };

  /// An evenly spaced coordinate keeps a slot for each value that no cell has.
  static GridAxis of(const std::string& key, const Names& labels);

  std::string key;
  Indices slot_of_label = {};
  Index slots = 0;
  double step = 0;  ///< From slot to slot; 0 if they are not evenly spaced.
  std::vector<Tick> ticks = {};
};

}  // namespace spca::html
