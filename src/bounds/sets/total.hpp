#pragma once

#include "bounds/bounds.hpp"
#include "bounds/sets/overlap_prices.hpp"

namespace spca {

/// Components that have been found, and the form of those that they are compared with.
struct ComponentSet {
  Distinct distinct;
  Indices cardinalities;  ///< In variables.
  std::vector<SparseVector> loadings;
  Vector values;  ///< What each counts for.
};

/// A bound on the total of any components of that form, by a price on the directions that they compete for. It is
/// infinite if that does not fit in the time, or is unlikely to come below `to_beat`. `run` has a proof's options.
double priced_total_bound(const DataMatrix& a, const Run& run, const ComponentSet& set, double to_beat,
                          const Deadline& deadline);

}  // namespace spca
