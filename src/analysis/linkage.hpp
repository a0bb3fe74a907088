#pragma once

#include "spca/methods/result.hpp"
#include "storage/dataset.hpp"

namespace spca {

/// A warning that names the components of genotypes that lie within one short stretch of a chromosome, if any do.
/// Collective.
Names linkage_warnings(const Dataset& data, const Result& result);

}  // namespace spca
