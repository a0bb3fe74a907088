#pragma once

#include "core/matrix.hpp"
#include "core/text.hpp"
#include "spca/analysis/results.hpp"
#include "spca/core/sparse_vector.hpp"
#include "spca/io/file_options.hpp"

namespace spca {

struct GeneSet {
  std::string name;
  std::string description;
  Names members;
};

/// P(X ≥ overlap), where X counts the marked among `drawn` of `total`, of which `marked` are.
double hypergeometric_tail(Index overlap, Index marked, Index drawn, Index total);

/// The loadings are over places in `variables`, the largest first. A set is significant if some component's q-value is
/// at most the false discovery rate.
Enrichment enrich(const Names& variables, const std::vector<SparseVector>& loadings, const std::vector<GeneSet>& sets,
                  const EnrichOptions& options);

}  // namespace spca
