#pragma once

#include <unordered_map>

#include "io/results/stored_result.hpp"

namespace spca {

/// What the names of some cells say about one coordinate.
struct NamedDimension {
  void add(std::string_view label);
  /// For each cell; NaN where its label is no number.
  Vector numbers() const;

  std::string key;
  Names labels = {};  ///< In the order in which they are first met.
  std::unordered_map<std::string, std::int32_t> code_of_label = {};
  std::vector<std::int32_t> codes = {};  ///< For each cell.
};

struct NamedCells {
  /// Nothing unless all the variables are named as cells of one grid.
  static std::optional<NamedCells> of(const StoredResult& result);

  /// False if it is not the name of a cell like those before it.
  bool add(const std::string& name);

  std::vector<NamedDimension> dimensions;
  std::vector<NamedDimension> others;  ///< The coordinates of a curvilinear grid.
};

}  // namespace spca
