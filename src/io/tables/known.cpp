#include "io/tables/known.hpp"

#include <algorithm>

#include "io/pattern.hpp"

namespace spca {

std::span<const KnownLayout> known_layouts() {
  constexpr SamplesIn kRows = SamplesIn::rows;
  constexpr SamplesIn kColumns = SamplesIn::columns;
  static const Names cbioportal{"entrez gene id", "cytoband"};
  static const std::vector<KnownLayout> layouts{
      {"featureCounts",
       kColumns,
       {"chr", "start", "end", "strand", "length"},
       {"geneid"},
       {"gene name", "gene biotype", "gene type"}},
      {"featureCounts", kColumns, {"geneid", "length"}, {"geneid"}},
      {"cBioPortal", kColumns, {"hugo symbol"}, {"hugo symbol", "entrez gene id"}, cbioportal},
      {"cBioPortal", kColumns, {"entrez gene id"}, {"entrez gene id"}, cbioportal},
      {"cBioPortal", kColumns, {"composite element ref"}, {"composite element ref"}},
      {"GISTIC", kColumns, {"gene symbol", "cytoband"}, {"gene symbol"}, {"locus id", "gene id"}},
      {"plink .raw", kRows, {"*iid", "pat", "mat", "sex", "phenotype"}, {"iid", "#iid"}, {"fid", "#fid", "sid"}},
      {"plink .traw", kColumns, {"*chr", "snp", "*c*m", "pos", "counted", "alt"}, {"snp"}},
      {.tool = "mothur",
       .samples_in = kRows,
       .signature = {"label", "group", "num*s"},
       .names = {"group"},
       .level = "label"},
      {"QIIME", kColumns, {"#otu id"}, {"#otu id"}, {"taxonomy", "consensus lineage"}},
      {"DIA-NN",
       kColumns,
       {"protein group", "protein names", "genes", "first protein description"},
       {"protein group"},
       {"protein ids", "n sequences", "n proteotypic sequences"}},
      {.tool = "MaxQuant",
       .samples_in = kColumns,
       .signature = {"protein ids", "majority protein ids"},
       .names = {"protein ids"},
       .value_prefixes = {"lfq intensity ", "reporter intensity corrected ", "intensity "},
       .flags = {"reverse", "potential contaminant", "contaminant", "only identified by site"}},
      {.tool = "HTSeq",
       .samples_in = kColumns,
       .summaries = {"*  no feature", "*  ambiguous", "*too low aqual", "*  not aligned", "*alignment not unique",
                     "no feature", "ambiguous", "not aligned"}},
      {.tool = "STAR",
       .samples_in = kColumns,
       .summaries = {"n unmapped", "n multimapping", "n nofeature", "n ambiguous"}},
  };
  return layouts;
}

bool is_among(std::string_view name, const Names& globs) {
  std::string plain = lower_case(name);
  std::ranges::replace_if(
      plain, [](char c) { return c == '.' || c == '_'; }, ' ');
  return std::ranges::any_of(globs, [&](const std::string& glob) { return matches_glob(glob, plain); });
}

}  // namespace spca
