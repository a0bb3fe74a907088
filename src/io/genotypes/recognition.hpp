#pragma once

#include "core/text.hpp"

namespace spca {

enum class GenotypeFormat { none, plink, vcf };

/// `vcf` includes BCF. Formats of genotypes that we do not read are refused, with the way out.
GenotypeFormat genotype_format_of(const std::string& path);

/// The .bed, .bim and .fam that reading `path` may open.
Names plink_members(const std::string& path);

}  // namespace spca
