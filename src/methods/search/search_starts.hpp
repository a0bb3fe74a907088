#pragma once

#include "methods/common/task.hpp"

namespace spca {

/// Where the default search begins: at a direction near the first principal component, and at columns.
struct SearchStarts {
  Vector principal;
  Indices columns;
};

SearchStarts search_starts(const DataMatrix& a, Index k, Index count, const KeyedRandom& random);

}  // namespace spca
