#pragma once

#include "analysis/enrichment.hpp"

namespace spca {

/// Reads a GMT file: on each line a name, a description, and the members. For one process.
std::vector<GeneSet> read_gene_sets(const std::string& path, Names& warnings);

}  // namespace spca
