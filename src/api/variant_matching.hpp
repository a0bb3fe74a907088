#pragma once

#include "spca/methods/result.hpp"
#include "storage/dataset.hpp"

namespace spca {

/// How the variants of some genotypes pair with a result's. The counts are over all ranks.
struct VariantPairing {
  Indices targets;  ///< For each of this rank's variants of the result, the data's, or −1.
  Indices flipped;  ///< Ascending: those of them, counted from 0, whose other allele the data counts.

  Index all_flipped = 0;
  Index absent = 0;         ///< The result's variants whose id the data lacks.
  Index other_alleles = 0;  ///< Those whose id it has, with other alleles.
  Index used = 0;           ///< The result's variants that have a loading.
  Index used_unmatched = 0;
};

/// Pairs by id and alleles; where an id is repeated, also by position. A variant that is left over, and has no id
/// of its own on one side, pairs by position and alleles. Each rank pairs a share of the ids.
/// `used` are this rank's variants of the result that have a loading, counted from 0. Collective.
VariantPairing pair_variants(const Result& result, const Partition& stored, const Indices& used, const Dataset& data);

}  // namespace spca
