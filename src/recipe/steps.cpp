#include "recipe/steps.hpp"

#include <array>
#include <cmath>

#include "core/checks.hpp"
#include "core/text.hpp"

namespace spca {
namespace {

/// x ↦ log(1 + factor · x). Counts repeat within a sample, so each small one's logarithm is taken once.
void take_logs(std::span<double> row, double factor) {
  std::array<double, 64> logs;  // NOLINT(*-member-init)
  std::uint64_t known = 0;
  for (double& value : row) {
    const int count = value >= 0 && value < 64 ? static_cast<int>(value) : 0;
    if (count != value) {
      value = std::log1p(factor * value);
      continue;
    }
    if (((known >> count) & 1U) == 0) {
      logs[count] = std::log1p(factor * value);
      known |= std::uint64_t{1} << count;
    }
    value = logs[count];
  }
}

}  // namespace

Preprocessing resolved(Preprocessing preprocessing) {
  constexpr double kUsualTotal = 10000;
  constexpr Index kUsualGenes = 2000;
  if (preprocessing.counts) {
    preprocessing.normalize = preprocessing.normalize.value_or(kUsualTotal);
    preprocessing.log1p = preprocessing.log1p.value_or(true);
    preprocessing.top_variables = preprocessing.top_variables.value_or(kUsualGenes);
  }
  if (preprocessing.top_variables && !preprocessing.rank_by)
    preprocessing.rank_by = preprocessing.log1p == true ? RankBy::dispersion : RankBy::variance;
  constexpr double kUsualWindow = 200;
  if (preprocessing.prune.size() == 1) preprocessing.prune.push_back(kUsualWindow);
  preprocessing.scale |= preprocessing.scale_by.has_value();
  return preprocessing;
}

bool changes_rows(const Preprocessing& preprocessing) {
  const Preprocessing steps = resolved(preprocessing);
  return steps.normalize.value_or(0) > 0 || steps.normalize_to_median || steps.log1p == true;
}

bool has_row_steps(const Preprocessing& preprocessing) {
  return changes_rows(preprocessing) || preprocessing.counts || preprocessing.top_variables || preprocessing.maf ||
         preprocessing.max_missing || !preprocessing.prune.empty();
}

void check_recipe(const Preprocessing& preprocessing) {
  const bool has_covariates = !preprocessing.covariates.empty();
  const bool by_frequency = preprocessing.scale_by == ScaleBy::allele_frequency;
  if (preprocessing.covariance && (has_row_steps(preprocessing) || has_covariates || by_frequency))
    refuse("the steps of the recipe, other than `scale`, need samples, and a `covariance` has none");
  if (changes_rows(preprocessing) && (by_frequency || preprocessing.maf))
    refuse(
        "`maf` and `scale_by=allele-frequency` are for counts of an allele, which `normalize` and `log1p` would "
        "change");
  const Vector prune = resolved(preprocessing).prune;
  if (!prune.empty() && !(prune.size() == 2 && prune[0] >= 0 && prune[0] <= 1 && prune[1] >= 1 && prune[1] <= 1e6 &&
                          prune[1] == std::floor(prune[1])))
    refuse(
        "`prune` takes a squared correlation from 0 to 1, and then perhaps a whole number of variables up to a "
        "million");
  if (preprocessing.rank_by && !resolved(preprocessing).top_variables) refuse("`rank_by` needs `top_variables`");
  if (has_covariates && !preprocessing.center)
    refuse("`covariates` are regressed out with the mean; leave out `no_center`");
  const bool has_weights = !preprocessing.sample_weights.empty();
  if (preprocessing.covariance && (has_weights || preprocessing.about_medians))
    refuse("{} needs samples, and a `covariance` has none", has_weights ? "`sample_weights`" : "`robust`");
  if (has_weights && !prune.empty()) refuse("`prune` cannot honour `sample_weights`; leave one out");
  if (preprocessing.about_medians && (has_covariates || !preprocessing.center))
    refuse("`robust` centres on the medians, so it takes neither `covariates` nor `no_center`");
}

std::string describe_steps(const Preprocessing& preprocessing, double sample_total) {
  Names steps;
  if (!preprocessing.sample_weights.empty()) steps.push_back("samples weighted by " + preprocessing.sample_weights);
  if (preprocessing.maf) steps.push_back(fmt::format("minor allele frequency at least {:g}", *preprocessing.maf));
  if (preprocessing.max_missing)
    steps.push_back(fmt::format("at most {:g}% missing", 100 * *preprocessing.max_missing));
  if (sample_total > 0) steps.push_back(fmt::format("samples scaled to a total of {:g}", sample_total));
  if (preprocessing.log1p == true) steps.emplace_back("log(1 + x)");
  if (leaves_out_constants(preprocessing)) {
    steps.push_back(fmt::format("the top {} variables by {}", *preprocessing.top_variables,
                                preprocessing.rank_by == RankBy::dispersion ? "dispersion" : "variance"));
  }
  if (!preprocessing.prune.empty())
    steps.push_back(fmt::format("pruned at a squared correlation of {:g} within {:g} variables", preprocessing.prune[0],
                                preprocessing.prune.back()));
  if (!preprocessing.covariates.empty()) steps.push_back(first_few(preprocessing.covariates, 10) + " regressed out");
  if (preprocessing.scale_by == ScaleBy::allele_frequency) steps.emplace_back("scaled by allele frequency");
  if (preprocessing.about_medians) steps.emplace_back("centred on the medians");
  return first_few(steps, steps.size(), "; ");
}

double quick_sum(Values values) {
  std::array<double, 4> parts{};
  std::size_t i = 0;
  for (; i + parts.size() <= values.size(); i += parts.size()) {
    for (std::size_t part = 0; part < parts.size(); ++part) parts[part] += values[i + part];
  }
  for (; i < values.size(); ++i) parts[0] += values[i];
  return (parts[0] + parts[1]) + (parts[2] + parts[3]);
}

void RowSteps::keep_only(IndexSpan kept, Index variables) {
  places.assign(std::ssize(kept) == variables ? 0 : variables, -1);
  for (std::size_t i = 0; i < kept.size() && !places.empty(); ++i) places[kept[i]] = static_cast<std::int32_t>(i);
}

void RowSteps::fill(SampleRows& rows) const {
  for (Index e = 0; !fillers.empty() && e < rows.starts.back(); ++e) {
    if (std::isnan(rows.values[e])) rows.values[e] = fillers[rows.variables[e]];
  }
}

double RowSteps::factor_of(Values row) const {
  const double sum = total > 0 ? quick_sum(row) : 0;
  return sum > 0 ? total / sum : 1;
}

void RowSteps::apply(SampleRows& rows) const {
  fill(rows);
  std::int32_t* variables = rows.variables.data();
  double* values = rows.values.data();
  const std::int32_t* place_of = places.data();
  Index kept = 0;
  for (Index i = 0, begin = 0; i < rows.count(); ++i) {
    const Index end = rows.starts[i + 1];
    const double factor = factor_of({values + begin, values + end});
    if (places.empty()) kept = end;
    for (Index e = begin; !places.empty() && e < end; ++e) {
      const std::int32_t place = place_of[variables[e]];
      variables[kept] = place;
      values[kept] = values[e];
      kept += place >= 0 ? 1 : 0;
    }
    const std::span<double> row(values + rows.starts[i], values + kept);
    if (takes_logs) {
      take_logs(row, factor);
    } else if (total > 0) {
      scale(row, factor);
    }
    rows.starts[i + 1] = kept;
    begin = end;
  }
}

}  // namespace spca
