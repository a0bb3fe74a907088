#pragma once

#include "io/genotypes/genotype_file.hpp"

// VCF and BCF, through htslib.
namespace spca {

enum class VcfField { calls, dosages };

/// Reads the people and counts the variants, which takes a pass over the file.
GenotypeSurvey survey_vcf(const std::string& path);
GenotypeFile open_vcf(const std::string& path, VcfField field, GenotypeSurvey survey);

}  // namespace spca
