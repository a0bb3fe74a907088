#pragma once

#include "core/text.hpp"

namespace spca {

/// One of `names` that shows them to be genes, probes or SNPs, and so variables; empty if they do not seem to be.
std::string example_of_genes(const Names& names);

}  // namespace spca
