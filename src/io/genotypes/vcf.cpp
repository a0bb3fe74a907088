#include "io/genotypes/vcf.hpp"

#include "core/checks.hpp"

namespace spca {

GenotypeSurvey survey_vcf(const std::string& path, VcfField /*field*/) {
  refuse("{0} is a VCF or BCF file, and spca was built without htslib; convert it with plink2 --make-bed", path);
}

GenotypeFile open_vcf(const std::string& path, VcfField field, GenotypeSurvey /*survey*/) {
  return {path, survey_vcf(path, field), {}, {}};
}

}  // namespace spca
