#pragma once

#include "bounds/bounds.hpp"
#include "data/prepare.hpp"

namespace spca {

/// `fit`, with a bound for each component if the options ask for one. The default search adopts any better support
/// that the proof finds.
Result certified_fit(const PreparedData& data, const Run& run);

/// `path`, likewise.
Result certified_path(const PreparedData& data, const Run& run);

/// Judges successive loadings as they are, each against the best with its `cardinalities`, or with as many non-zeros
/// as it has where none is given.
Result certify_loadings(const PreparedData& data, const Run& run, const std::vector<SparseVector>& loadings,
                        const Indices& cardinalities);

/// Searches for the best k-sparse component of `a`, starting also from `known`, and bounds it.
Proof search_and_prove(const DataMatrix& a, const Run& run, Index k, const SparseVector& known,
                       const Deadline& deadline, double goal = kOptimalityGap / 2);

}  // namespace spca
