#pragma once

#include "core/matrix.hpp"
#include "core/text.hpp"
#include "spca/analysis/results.hpp"

namespace spca {

struct GeneSet {
  std::string name;
  std::string description;
  Names members;
};

/// P(X ≥ overlap), where X counts the marked among `drawn` of `total`, of which `marked` are.
double hypergeometric_tail(Index overlap, Index marked, Index drawn, Index total);

/// `supports` holds places in `variables`. A set is significant if some component's q-value is at most `level`.
Enrichment enrich(const Names& variables, const std::vector<Indices>& supports, const std::vector<GeneSet>& sets,
                  double level);

}  // namespace spca
