#include "io/results/plink_score.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <set>

#include <filesystem>
#include <fstream>
#include <map>
#include "core/checks.hpp"
#include "io/chromosome.hpp"
#include "io/genotypes/plink.hpp"
#include "io/text/encoding.hpp"

namespace spca {
namespace {

void check_plink_ids(const Names& ids) {
  std::set<std::string_view> seen;
  for (const std::string& id : ids) {
    if (!seen.insert(id).second || id.find_first_of(" \t") != std::string::npos)
      refuse("plink2 finds variants by id, and '{}' is repeated or holds a space; rename them and fit again", id);
  }
}

Names plink_score_warnings(const Preprocessing& steps, const Variants& variants) {
  Names warnings;
  if (!steps.covariates.empty()) {
    warnings.push_back(fmt::format(
        "the weights do not remove the covariates ({}); regress plink2's sums on them, and the residuals of the "
        "fitted people are their scores",
        fmt::join(steps.covariates, ", ")));
  }
  const Index haploid = std::ranges::count_if(variants.chromosomes, [](const std::string& chromosome) {
    return has_word("y mt 24 26", canonical_chromosome(chromosome));
  });
  if (haploid > 0) {
    warnings.push_back(fmt::format(
        "{} of the variants lie on the human Y or MT (24 or 26), where plink2 counts a call once and not twice, so "
        "its sums differ; give it --chr-set 26 if the chromosomes are numbered, or fit with `drop_variables`",
        haploid));
  }
  return warnings;
}

}  // namespace

Names spelt_as_in_input(Names names, const StoredResult& result, const char* ending) {
  if (std::ranges::all_of(names, has_only_ascii)) return names;
  Names inputs = result.source().more_paths;
  inputs.push_back(result.source().path);
  std::map<std::string, std::string> spellings;
  for (const std::string& input : inputs) {
    std::ifstream list(std::filesystem::path(PlinkPaths(input).bed).replace_extension(ending));
    for (std::string word; list >> word;) {
      if (has_only_ascii(word)) continue;
      std::string held = word;
      make_utf8(held);
      spellings[held] = word;
    }
  }
  for (std::string& name : names) {
    if (const auto found = spellings.find(name); found != spellings.end()) name = found->second;
  }
  return names;
}

PlinkWeights plink_weights(const StoredResult& result) {
  const std::string file = result.root().file();
  if (!result.has_variants()) refuse("{} is not a result of genotypes, so it has no alleles for `plink_score`", file);
  const Preprocessing steps = result.preprocessing();
  if (steps.normalize.value_or(0) > 0 || steps.normalize_to_median || steps.log1p == true || steps.log2)
    refuse("{} normalises or takes logarithms, so its scores are not sums of weights, as `plink_score` needs", file);

  std::vector<SparseVector> loadings;
  Indices used;
  for (Index j = 0; j < result.rows(); ++j)
    std::ranges::copy(loadings.emplace_back(result.loading(j, 0, result.variables())).indices,
                      std::back_inserter(used));
  make_set(used);
  const auto of_used = [&](const char* list) { return select(result.by_variable(list, 0, result.variables()), used); };
  const Vector centers = of_used("center");
  const Vector scales = of_used("scale");
  const Vector means = of_used(result.root().has("mean") ? "mean" : "center");
  if (std::ranges::any_of(scales, [](double scale) { return scale <= 0; }))
    refuse("{} has a scale that is not positive", file);
  check_plink_ids(result.variable_names(used));
  const Names ids = spelt_as_in_input(result.variable_names(used), result, ".bim");
  const Variants variants = result.variants(used);

  PlinkWeights weights{"#ID\tALT", Vector(result.rows()), plink_score_warnings(steps, variants)};
  for (Index j = 0; j < result.rows(); ++j) weights.table += fmt::format("\tPC{}", j + 1);
  weights.table += "\tREF\tALT_FREQS\n";
  Indices next(result.rows());
  for (Index i = 0; i < std::ssize(used); ++i) {
    // A line weighs one allele. Where several are counted together, their count is 2 less the reference's.
    const std::string& counted = variants.counted_alleles[i];
    const bool weighs_other = counted.find(',') != std::string::npos;
    weights.table += ids[i] + '\t' + (weighs_other ? variants.other_alleles[i] : counted);
    for (Index j = 0; j < result.rows(); ++j) {
      const bool has_loading = next[j] < loadings[j].size() && loadings[j].indices[next[j]] == used[i];
      const double weight = has_loading ? loadings[j].values[next[j]++] / scales[i] : 0;
      weights.shifts[j] += weight * ((weighs_other ? 2 : 0) - centers[i]);
      weights.table += fmt::format("\t{}", weighs_other ? 0 - weight : weight);
    }
    weights.table +=
        fmt::format("\t{}\t{}\n", weighs_other ? counted.substr(0, counted.find(',')) : variants.other_alleles[i],
                    weighs_other ? 1 - means[i] / 2 : means[i] / 2);
  }
  return weights;
}

}  // namespace spca
