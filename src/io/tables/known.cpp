#include "io/tables/known.hpp"

#include <algorithm>

#include "io/pattern.hpp"

namespace spca {

std::span<const KnownLayout> known_layouts() {
  constexpr SamplesIn kRows = SamplesIn::rows;
  constexpr SamplesIn kColumns = SamplesIn::columns;
  static const Names intensities{"lfq intensity *", "reporter intensity corrected *", "intensity *"};
  static const Names measures{"* maxlfq intensity", "* razor intensity", "* intensity", "* spectral count"};
  static const Names other_measures{"* unique *", "* total *", "combined *", "summarized *"};
  static const Names flags{"reverse", "potential contaminant", "contaminant", "only identified by site"};
  static const std::vector<KnownLayout> layouts{
      {"featureCounts", kColumns, {"chr", "start", "end", "strand", "length"}, {"geneid"}},
      {"featureCounts", kColumns, {"geneid", "length"}, {"geneid"}},
      {"cBioPortal", kColumns, {"hugo symbol"}, {"hugo symbol", "entrez gene id"}},
      {"cBioPortal", kColumns, {"entrez gene id"}, {"entrez gene id"}},
      {"cBioPortal", kColumns, {"composite element ref"}, {"composite element ref"}},
      {"GISTIC", kColumns, {"gene symbol", "cytoband"}, {"gene symbol"}},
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
      {"MaxQuant", kColumns, {"protein ids", "majority protein ids"}, {"protein ids"}, {}, intensities, {}, flags},
      {"MaxQuant", kColumns, {"sequence", "n-term cleavage window"}, {"sequence"}, {}, intensities, {}, flags},
      {"MaxQuant",
       kColumns,
       {"lfq intensity *"},
       {"protein ids", "majority protein ids", "sequence"},
       {},
       intensities,
       {},
       flags},
      {"FragPipe",
       kColumns,
       {"peptide sequence", "prev aa", "next aa"},
       {"modified sequence", "peptide sequence"},
       other_measures,
       measures},
      {"FragPipe",
       kColumns,
       {"protein id", "entry name", "protein probability"},
       {"protein id"},
       other_measures,
       measures},
      {"TMT-Integrator", kColumns, {"index", "referenceintensity"}, {"index"}, {"numberpsm", "maxpepprob"}},
      {.tool = "HTSeq",
       .samples_in = kColumns,
       .summaries = {"*no feature", "*ambiguous", "*too low aqual", "*not aligned", "*alignment not unique"}},
      {.tool = "STAR",
       .samples_in = kColumns,
       .summaries = {"n nofeature", "n unmapped", "n multimapping", "n ambiguous"}},
  };
  return layouts;
}

const Names& gene_annotations() {
  static const Names globs{"entrez*",  "gene id", "locus id",   "gene name",  "gene biotype", "gene type",
                           "cytoband", "level",   "chr",        "#chr",       "chrom",        "chromosome",
                           "start",    "end",     "stop",       "strand",     "length",       "* length",
                           "width",    "gc",      "gc content", "unnamed: 0*"};
  return globs;
}

bool is_among(std::string_view name, const Names& globs) {
  std::string plain = lower_case(name);
  std::ranges::replace_if(
      plain, [](char c) { return c == '.' || c == '_'; }, ' ');
  return std::ranges::any_of(globs, [&](const std::string& glob) { return matches_glob(glob, plain); });
}

}  // namespace spca
