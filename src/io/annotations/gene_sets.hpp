#pragma once

#include "analysis/enrichment.hpp"

namespace spca {

/// Reads a GMT file: on each line a name, a description, and the members. For one process.
std::vector<GeneSet> read_gene_sets(const std::string& path, Names& warnings);

/// Reads lines of a variable and its group, or a GMT file. The groups come in the order of their first mention, and a
/// line of headings is one of them. For one process.
std::vector<GeneSet> read_groups(const std::string& path, Names& warnings);

}  // namespace spca
