#include "io/tables/gene_names.hpp"

#include <algorithm>
#include <array>
#include <set>

namespace spca {
namespace {

/// The accessions of Ensembl, RefSeq, FlyBase, WormBase, TAIR, Illumina, Affymetrix, dbSNP and miRBase.
bool is_accession(const std::string& name) {
  const std::size_t digit = std::min(name.find_first_of("0123456789"), name.size());
  const std::size_t digits = std::min(name.find_first_not_of("0123456789", digit), name.size()) - digit;
  const std::string letters = name.substr(0, digit);
  if (letters.starts_with("ens") && digits >= 8) return true;
  if (digits >= 4 && !letters.empty() && has_word("nm_ nr_ xm_ fbgn wbgene ilmn_ cg rs", letters)) return true;
  return (name.ends_with("_at") && digits > 0) || name.starts_with("hsa-") || name.starts_with("mmu-") ||
         (letters == "at" && name.size() == 9 && name[3] == 'g');
}

/// The large families and the best-known genes of humans and mice, by the letters before a symbol's first digit.
std::string family_of(const std::string& name) {
  static const std::set<std::string, std::less<>> families{
      "abca",  "abcb", "abcc",  "acta",  "actb", "actg", "adam", "akt",   "aldh",  "alb",  "anxa",  "apoe",  "atp",
      "bcl",   "brca", "casp",  "ccdc",  "ccl",  "ccnd", "cd",   "cdk",   "cdkn",  "col",  "cox",   "cxcl",  "cyp",
      "ddx",   "egfr", "eif",   "erbb",  "esr",  "fam",  "fgf",  "foxp",  "gapdh", "gata", "hla-a", "hla-b", "hoxa",
      "hspa",  "il",   "itga",  "klf",   "kras", "krt",  "linc", "malat", "mapk",  "mmp",  "mt-co", "mt-nd", "myc",
      "ndufa", "pten", "ptprc", "rab",   "rpl",  "rps",  "slc",  "sox",   "stat",  "tgfb", "tmem",  "tnf",   "tp",
      "trim",  "tubb", "usp",   "vegfa", "vim",  "wnt",  "xist", "zfp",   "znf"};
  const std::string letters = name.substr(0, name.find_first_of("0123456789"));
  return families.contains(letters) ? letters : "";
}

}  // namespace

std::string example_of_genes(const Names& names) {
  Index accessions = 0;
  Index symbols = 0;
  std::set<std::string> families;
  std::array<std::string, 2> examples;
  for (const std::string& name : names) {
    const std::string lowered = lower_case(name);
    if (is_accession(lowered) && accessions++ == 0) examples[0] = name;
    if (const std::string family = family_of(lowered); !family.empty()) {
      if (symbols++ == 0) examples[1] = name;
      families.insert(family);
    }
  }
  if (2 * accessions > std::ssize(names)) return examples[0];
  // Samples may be named CD1, CD2 and so on, but not after several families.
  return families.size() >= 4 && 25 * symbols >= std::ssize(names) ? examples[1] : "";
}

}  // namespace spca
