// An option that is accepted changes something. The data is noise, on which no search is sure of the best.
#include "api/option_cases.hpp"
#include "methods/catalog.hpp"

namespace spca::test {
namespace {

constexpr Index kNoisyVariables = 560;

/// All that a user could notice, rounded; empty if the options are refused.
std::string outcome_of(const Cohort& cohort, const std::string& words) {
  try {
    const Result result = cohort.fit_alone(settings_of(words, cohort.x.columns(), 12));
    std::ostringstream text;
    text << result.total_variance << result.method << result.components.size()
         << std::ranges::count(result.recipe.selected, true);
    for (const Component& component : result.components) {
      text << ' ' << component.explained_variance << ' ' << component.iterations << component.converged
           << component.upper_bound.value_or(0) << component.mean_stability.value_or(0);
      for (const CurvePoint& point : component.cross_validation) text << ' ' << point.variance;
    }
    return text.str();
  } catch (const InputError&) {
    return "";
  }
}

/// A hurried search may still end at the best answer.
bool matters_on_other_data(const std::string& search, const std::string& option) {
  return std::ranges::any_of(index_range(8, 5), [&](Index seed) {
    const Cohort other(30, kNoisyVariables, seed, 0);
    return outcome_of(other, search + " " + option) != outcome_of(other, search);
  });
}

}  // namespace

TEST(Effects, EachOptionHasOne) {
  const Cohort weak(40, 100, 3, 0.2);
  const Cohort strong(40, 100, 3);
  for (std::string words : option_cases()) {
    const Cohort& cohort = words.ends_with("max-components=1") ? strong : weak;
    if (words.starts_with("top-variables")) words.insert(0, "cardinality=4 ");
    // One rank has no use for ScaLAPACK.
    if (words.ends_with("scalapack")) continue;
    const std::string with =
        outcome_of(cohort, words.find("1e6") == std::string::npos ? words : words + " time-limit=0.3");
    std::string others = words.substr(0, words.rfind(' ') == std::string::npos ? 0 : words.rfind(' '));
    if (others.starts_with("certify")) others += " time-limit=0.3";
    EXPECT_NE(with, "") << words;
    EXPECT_NE(with, outcome_of(cohort, others)) << words;
  }
}

TEST(Effects, EverySearchRefusesALimitOrHeedsIt) {
  const Cohort cohort(30, kNoisyVariables, 4, 0);
  Names searches{"nonnegative", "joint",      "orthogonal", "shared-support",
                 "groups",      "require=#5", "robust",     "nonnegative method=em"};
  for (const MethodInfo& method : method_catalog()) searches.push_back("method=" + std::string(method.name));
  for (const std::string& search : searches) {
    const std::string plain = outcome_of(cohort, search);
    for (const char* option : {"tolerance=0.9", "max-iterations=1", "starts=2"})
      EXPECT_TRUE(outcome_of(cohort, search + " " + option) != plain || matters_on_other_data(search, option))
          << search << " " << option;
    if (outcome_of(cohort, search + " max-iterations=1").empty()) continue;
    EXPECT_FALSE(
        cohort.fit_alone(settings_of(search + " max-iterations=1", kNoisyVariables, 12)).components[0].converged)
        << search;
  }
}

TEST(Progress, NeverFalls) {
  const Cohort cohort(48, 11, 0);
  for (const std::string& words : option_cases()) {
    Settings settings = settings_of("components=3 " + words, 11, 3);
    if (settings.fit.cardinality.size() > 1 || !settings.fit.weights.empty()) continue;
    Vector fractions;
    settings.run.progress = [&](const Progress& now) { fractions.push_back(now.fraction); };
    cohort.fit_alone(settings);
    EXPECT_TRUE(std::ranges::is_sorted(fractions) && fractions.at(0) >= 0 && fractions.back() <= 1) << words;
    EXPECT_GT(fractions.back(), 0.1) << words;
  }
}

}  // namespace spca::test
