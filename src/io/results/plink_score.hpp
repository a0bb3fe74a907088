#pragma once

#include "io/results/stored_result.hpp"

namespace spca {

struct PlinkWeights {
  std::string table;
  Vector shifts;  ///< Added to plink2's sums, they give the scores.
  Names warnings;
};

/// A line for each variant with a loading: its id, an allele, that allele's weight in each component, the other
/// allele, and the first one's frequency in the fit. plink2 reads it both as weights and as frequencies.
PlinkWeights plink_weights(const StoredResult& result);

}  // namespace spca
