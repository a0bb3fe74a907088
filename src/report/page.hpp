#pragma once

#include <optional>

#include "report/figures.hpp"

namespace spca::html {

struct Contents {
  StoredResult result;  ///< Or a scores file.
  std::optional<StoredResult> path = {};
  std::optional<StoredResult> newcomers = {};  ///< Scores of other samples.
  Vector dense_shares = {};                    ///< Empty if the data was not at hand.
  Coloring coloring = {};
  Coloring classes = {};   ///< The same with more of them, for the heat map.
  std::string title = {};  ///< Empty: one is made from the input's name.
};

/// One HTML page, without scripts, that loads nothing.
std::string page(const Contents& contents);

}  // namespace spca::html
