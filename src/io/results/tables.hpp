#pragma once

#include "io/results/stored_result.hpp"
#include "spca/analysis/results.hpp"

// The text of the tables that spca writes.
namespace spca {

std::string loadings_table(const StoredResult& result);
std::string scores_table(const StoredResult& result);
/// With tabs, as plink2 writes an .eigenvec file.
std::string plink_covariates_table(const StoredResult& result);
std::string panel_table(const StoredResult& result);
std::string overlaps_table(const Enrichment& enrichment);

}  // namespace spca
