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

/// plink2 compares bytes, and spca holds every name as UTF-8. This gives back the spelling of the result's input, whose
/// lists have this ending, such as .bim.
Names spelt_as_in_input(Names names, const StoredResult& result, const char* ending);

}  // namespace spca
