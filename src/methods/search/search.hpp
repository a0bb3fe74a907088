#pragma once

#include "methods/common/refit.hpp"
#include "methods/common/task.hpp"

namespace spca {

/// The default search for the best component with task.k non-zeros.
Solution search(const DataMatrix& a, const Task& task);

/// The same from the given directions over the samples alone.
Refit search_from(const DataMatrix& a, const Task& task, const Matrix& directions);

/// The same at every cardinality up to task.k. The variance never falls along it.
std::vector<Solution> search_path(const DataMatrix& a, const Task& task);

}  // namespace spca
