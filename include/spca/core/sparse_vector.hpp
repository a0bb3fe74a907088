#pragma once

#include <algorithm>
#include <vector>

#include "spca/core/types.hpp"

namespace spca {

/// One rank's part of a vector over the variables: the entries that it owns, by ascending global index.
struct SparseVector {
  std::vector<Index> indices;
  std::vector<double> values;

  Index size() const { return static_cast<Index>(indices.size()); }

  /// 0 if the index is not listed.
  double at(Index index) const {
    const auto found = std::lower_bound(indices.begin(), indices.end(), index);
    return found != indices.end() && *found == index ? values[found - indices.begin()] : 0;
  }

  void push_back(Index index, double value) {
    indices.push_back(index);
    values.push_back(value);
  }

  template <class Visit>
  void fields(Visit& visit) {
    visit(indices, values);
  }
};

}  // namespace spca
