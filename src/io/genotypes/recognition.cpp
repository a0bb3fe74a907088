#include "io/genotypes/recognition.hpp"

#include <filesystem>

#include "core/checks.hpp"
#include "io/genotypes/plink.hpp"
#include "io/text/text_source.hpp"

namespace spca {
namespace {

bool is_file_on_disk(const std::string& path) {
  std::error_code ignored;
  return std::filesystem::is_regular_file(path, ignored);
}

bool is_absent_from_disk(const std::string& path) {
  std::error_code ignored;
  return !std::filesystem::exists(path, ignored);
}

[[noreturn]] void refuse_pgen(const std::string& path, const std::string& prefix) {
  refuse("{} is a plink 2 .pgen file; convert it with plink2 --pfile {} --make-bed --max-alleles 2 --out NEW", path,
         prefix);
}

}  // namespace

GenotypeFormat genotype_format_of(const std::string& path) {
  if (is_absent_from_disk(path)) {
    if (is_file_on_disk(path + ".bed")) return GenotypeFormat::plink;
    if (is_file_on_disk(path + ".pgen")) refuse_pgen(path + ".pgen", path);
  }
  if (!is_file_on_disk(path)) return GenotypeFormat::none;
  const std::string stem = std::filesystem::path(path).replace_extension();
  // Other programs also call their tables .bed.
  if (path.ends_with(".bed") && is_file_on_disk(stem + ".bim")) return GenotypeFormat::plink;
  if ((path.ends_with(".bim") || path.ends_with(".fam")) && is_file_on_disk(stem + ".bed"))
    refuse("{} holds no genotypes; give {}.bed", path, stem);

  const TextSource text(path);
  const std::string start = first_bytes(text, 20);
  if (start.starts_with("##fileformat=VCF") || start.starts_with("BCF\2") || start.starts_with("BCF\4"))
    return GenotypeFormat::vcf;
  if (start.starts_with("\x6c\x1b")) {
    if (start.size() > 2 && static_cast<unsigned char>(start[2]) > 1) refuse_pgen(path, stem);
    if (!text.is_plain_file) refuse("{} is a compressed plink .bed file; unpack it first", path);
    if (!path.ends_with(".bed"))
      refuse("{} is a plink .bed file; name it NAME.bed, with NAME.bim and NAME.fam beside it", path);
    return GenotypeFormat::plink;
  }
  // A table's first line may have those four letters in the same place, but it has no zero bytes.
  if (path.ends_with(".bgen") || (start.size() == 20 && start.ends_with("bgen") && start[7] == '\0')) {
    refuse("{0} is a BGEN file; convert it with plink2 --bgen {0} ref-first --sample {1}.sample --make-bed --out NEW",
           path, stem);
  }
  return GenotypeFormat::none;
}

Names plink_members(const std::string& path) {
  if (!path.ends_with(".bed") && !is_absent_from_disk(path)) return {};
  const PlinkPaths paths(path);
  Names members{paths.bed, paths.bim, paths.fam};
  std::erase_if(members, is_absent_from_disk);
  return members;
}

}  // namespace spca
