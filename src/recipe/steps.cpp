#include "recipe/steps.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <array>

#include "core/text.hpp"

namespace spca {

// These are in steps/.
extern const Step kAlleleFrequency, kMissingness, kRarity, kLogarithm, kTopVariables, kPruning;

namespace {

// These come before the routes, in cleaning.cpp and filling.cpp.
constexpr Step kMissingCodes{[](const Preprocessing& asked) { return !asked.missing_values.empty(); },
                             [](const Recipe& fitted) {
                               return fmt::format("{:g} taken as missing",
                                                  fmt::join(fitted.preprocessing.missing_values, ", "));
                             }};
constexpr Step kSparseSamples{[](const Preprocessing& asked) { return asked.max_missing_per_sample.has_value(); },
                              [](const Recipe& fitted) {
                                return fmt::format("samples with at most {:g}% missing",
                                                   100 * *fitted.preprocessing.max_missing_per_sample);
                              }};
constexpr Step kBinaryLogarithm{[](const Preprocessing& asked) { return asked.log2; },
                                [](const Recipe& /*fitted*/) { return std::string("log2"); }};
constexpr Step kFittedFill{has_fitted_fill, [](const Recipe& fitted) {
                             return std::string(fitted.preprocessing.missing == Missing::half_min
                                                    ? "gaps filled with half the least value"
                                                    : "gaps filled from a low-rank fit");
                           }};

// The routes take these steps themselves, since they are part of how a matrix is held.
constexpr Step kWeights{
    [](const Preprocessing& asked) { return !asked.sample_weights.empty(); },
    [](const Recipe& fitted) { return "samples weighted by " + fitted.preprocessing.sample_weights; }};
constexpr Step kNormalization{normalizes, [](const Recipe& fitted) {
                                return fmt::format("samples scaled to a total of {:g}", fitted.sample_total);
                              }};
constexpr Step kCovariates{
    [](const Preprocessing& asked) { return !asked.covariates.empty(); },
    [](const Recipe& fitted) { return first_few(fitted.preprocessing.covariates, 10) + " regressed out"; }};
constexpr Step kAlleleScale{[](const Preprocessing& asked) { return asked.scale_by == ScaleBy::allele_frequency; },
                            [](const Recipe& /*fitted*/) { return std::string("scaled by allele frequency"); }};
constexpr Step kParetoScale{[](const Preprocessing& asked) { return asked.scale_by == ScaleBy::pareto; },
                            [](const Recipe& /*fitted*/) { return std::string("Pareto scaling"); }};
constexpr Step kAreas{[](const Preprocessing& asked) { return asked.area_weights; },
                      [](const Recipe& /*fitted*/) { return std::string("cells weighted by area"); }};
constexpr Step kMedians{[](const Preprocessing& asked) { return asked.about_medians; },
                        [](const Recipe& /*fitted*/) { return std::string("centred on the medians"); }};

constexpr Step kClipping{
    [](const Preprocessing& asked) { return asked.clip.has_value(); },
    [](const Recipe& fitted) { return fmt::format("scaled values clipped at {:g}", *fitted.preprocessing.clip); }};

constexpr std::array kSteps{
    &kMissingCodes, &kSparseSamples, &kBinaryLogarithm, &kWeights,     &kAlleleFrequency, &kMissingness,
    &kRarity,       &kFittedFill,    &kNormalization,   &kLogarithm,   &kTopVariables,    &kPruning,
    &kClipping,     &kCovariates,    &kAlleleScale,     &kParetoScale, &kMedians,         &kAreas};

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
  for (Names* list : {&preprocessing.covariates, &preprocessing.categorical}) {
    if (preprocessing.anomalies && std::ranges::count(*list, "month") == 0) list->emplace_back("month");
  }
  preprocessing.scale |= preprocessing.scale_by.has_value();
  return preprocessing;
}

std::vector<const Step*> steps_of(const Preprocessing& preprocessing) {
  std::vector<const Step*> asked;
  std::ranges::copy_if(kSteps, std::back_inserter(asked),
                       [&](const Step* step) { return step->is_asked(resolved(preprocessing)); });
  return asked;
}

bool normalizes(const Preprocessing& preprocessing) {
  return resolved(preprocessing).normalize.value_or(0) > 0 || preprocessing.normalize_to_median;
}

bool changes_rows(const Preprocessing& preprocessing) {
  return normalizes(preprocessing) ||
         std::ranges::any_of(steps_of(preprocessing), [](const Step* step) { return step->map != nullptr; });
}

bool has_row_steps(const Preprocessing& preprocessing) {
  const auto selects = [](const Step* step) { return step->select != nullptr || step->select_in_storage != nullptr; };
  return changes_rows(preprocessing) || std::ranges::any_of(steps_of(preprocessing), selects);
}

std::string describe_steps(const Preprocessing& preprocessing, double sample_total) {
  Names words;
  for (const Step* step : steps_of(preprocessing))
    words.push_back(step->words({.preprocessing = preprocessing, .sample_total = sample_total}));
  std::erase(words, "");
  return first_few(words, words.size(), "; ");
}

}  // namespace spca
