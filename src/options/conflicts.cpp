#include "options/conflicts.hpp"

#include <algorithm>
#include <array>
#include <map>
#include <sstream>

#include "methods/catalog.hpp"
#include "options/table.hpp"
#include "recipe/steps.hpp"

namespace spca {
namespace {

/// A list has terms with spaces between them. A term is the name of an option, which holds if that is set, or a key of
/// `special_terms`.
struct Conflict {
  const char* some;
  const char* others;
  const char* reason;
};

constexpr auto kConflicts = std::to_array<Conflict>({
    {"orthogonal shared-support", "deflation auto-k variance-target",
     "a set is found at once, and not one component after another"},
    {"orthogonal shared-support", "joint robust", "each maximises something else"},
    {"orthogonal shared-support", "nonnegative",
     "non-negative loadings are orthogonal only if they are disjoint, as they are by default"},
    {"shared-support", "unequal-k", "all components have the same variables"},
    {"orthogonal shared-support groups require robust auto-m", "gamma", "a penalty needs one of the papers' methods"},
    {"panel",
     "denoise auto-k listed-k gamma variance-target auto-m other-method deflation nonnegative joint orthogonal "
     "shared-support groups stability tolerance max-iterations starts bound",
     "a panel is one set of a given size, with a search and a proof of its own"},
    {"labels", "no-center", "classes differ about the mean"},
    {"denoise", "auto-k", "held-out variance rewards the noise that is taken away"},
    {"robust", "certify joint variance-target auto-m narrow-angle panel denoise",
     "that goes by the variance, which the outliers decide"},
    {"medians", "covariates anomalies no-center", "it centres on the medians"},
    {"covariates anomalies", "no-center", "they are regressed out together with the mean"},
    {"clip", "no-center", "the limits lie about the mean"},
    {"clip", "area-weights", "the limits would differ by latitude"},
    {"clip", "pareto", "the limits would not be in standard deviations"},
    {"log2", "normalizing-counts normalize log1p", "those are for values that have not been logged"},
    {"clip", "genotypes", "calls have only three values, and it is the rare alleles that make them large"},
    {"joint", "narrow-angle", "moving the loadings would change their angles"},
    {"auto-m", "components listed-k variance-target", "that needs the number of components"},
    {"auto-m", "other-method", "a method that misses the best component would miss it in the permuted data too"},
    {"auto-m", "no-center sample-weights", "permuting keeps the means, and would move values away from their weights"},
    {"auto-k", "block", "it takes one component at a time"},
    {"covariance",
     "counts normalize log1p top-variables maf max-missing prune covariates allele-scale sample-weights medians "
     "min-samples clip cleaning anomalies area-weights labels stability auto-k auto-m",
     "that needs samples, and a covariance has none"},
    {"maf allele-scale genotypes", "normalizing-counts normalize log1p log2 fitted-fill",
     "the values would no longer count an allele"},
    {"genotypes", "missing-values", "such a file marks its missing calls itself"},
    {"tall", "prune covariance medians genotypes", "that needs the matrix in memory"},
    {"groups-file", "given-groups", "there is one set of groups"},
    {"path", "orthogonal shared-support groups require exclude robust stability auto-m panel denoise",
     "a path is one plain component at each cardinality"},
    {"subset rip", "row-steps covariates sample-weights medians clip cleaning anomalies area-weights",
     "of the recipe, it takes only filling, centring and scaling"},
});

/// Each of the first list needs one of the second.
constexpr auto kNeeds = std::to_array<std::pair<const char*, const char*>>({
    {"bound time-limit gap", "certify"},
    {"max-cardinality folds", "auto-k"},
    {"max-components", "auto-m"},
    {"factors", "denoise"},
    {"labels", "panel"},
    {"clip", "scale scale-by"},
    {"min-angle", "nonnegative"},
    {"rank-by batch", "top-variables"},
    {"categorical", "covariates"},
    {"annotations", "covariates sample-weights labels batch anomalies keep-samples drop-samples"},
    {"wall-time", "checkpoint"},
});

struct Term {
  std::string words;
  bool holds;
};

std::map<std::string, Term> special_terms(const Request& request) {
  const FitOptions& fit = request.settings.fit;
  const Preprocessing recipe = resolved(request.settings.run.preprocessing);
  const Indices& sizes = fit.cardinality;
  const Selection& chosen = request.settings.reading.selection;
  return {
      {"auto-k", {"`cardinality=auto`", fit.choose_cardinality}},
      {"listed-k", {"a list for `cardinality`", sizes.size() > 1}},
      {"unequal-k",
       {"several values of `cardinality`", std::ranges::adjacent_find(sizes, std::not_equal_to<>()) != sizes.end()}},
      {"auto-m", {"`components=auto`", fit.choose_components}},
      {"components", {"a number of `components`", fit.components.has_value()}},
      {"other-method", {"a `method` other than auto", fit.method != Method::automatic}},
      {"block",
       {"a `method` that finds several components together",
        chosen_method(fit).solve == nullptr && component_count(fit) > 1}},
      {"narrow-angle", {"`min_angle` below 90", fit.min_angle.value_or(90) < 90}},
      {"medians", {"`robust`", fit.robust || recipe.about_medians}},
      {"groups-file", {"a file of `groups`", !fit.groups.empty()}},
      {"given-groups", {"groups in memory", !fit.given_groups.empty()}},
      {"normalizing-counts", {"`counts`", recipe.counts && changes_rows(recipe)}},
      {"normalize", {"`normalize`", normalizes(recipe)}},
      {"log1p", {"`log1p`", recipe.log1p == true}},
      {"top-variables", {"`top_variables`", recipe.top_variables.has_value()}},
      {"allele-scale", {"`scale_by=allele-frequency`", recipe.scale_by == ScaleBy::allele_frequency}},
      {"pareto", {"`scale_by=pareto`", recipe.scale_by == ScaleBy::pareto}},
      {"fitted-fill", {"`missing=half-min` or `missing=low-rank`", has_fitted_fill(recipe)}},
      {"cleaning",
       {"`missing_values`, `max_missing_per_sample`, `log2` or a fill other than the mean", cleans(recipe)}},
      {"keep-samples", {"`keep_samples`", !chosen.keep_samples.empty()}},
      {"drop-samples", {"`drop_samples`", !chosen.drop_samples.empty()}},
      {"row-steps", {"steps that change samples or leave variables out", has_row_steps(recipe)}},
      // The other commands take their covariates from a result.
      {"annotations", {"`annotations`", !recipe.annotations.empty() && has_word("fit path", request.command)}},
      {"tall", {"`route=tall`", request.settings.run.execution.route == Route::tall}},
      {"genotypes", {"a file of genotypes", request.has_genotypes}},
      {"path", {"spca path", request.command == "path"}},
      {"subset", {"spca subset", request.command == "subset"}},
      {"rip", {"spca rip", request.command == "rip"}},
  };
}

std::vector<Term> terms_in(const char* list, const Request& request) {
  const std::map<std::string, Term> special = special_terms(request);
  std::vector<Term> terms;
  std::istringstream keys(list);
  for (std::string key; keys >> key;) {
    const auto row = std::ranges::find_if(
        options::table(), [&](const options::Row& each) { return each.long_name() == key && each.field.identity; });
    if (!special.contains(key) && row == options::table().end()) throw std::logic_error("there is no term " + key);
    terms.push_back(special.contains(key)
                        ? special.at(key)
                        : Term{options::mention(key), !row->field.identity(request.settings).empty()});
  }
  return terms;
}

/// Its words, or nothing.
std::string first_that_holds(const char* list, const Request& request) {
  const std::vector<Term> terms = terms_in(list, request);
  const auto found = std::ranges::find_if(terms, &Term::holds);
  return found == terms.end() ? "" : found->words;
}

std::string listed(const char* list, const char* separator) {
  Names words;
  for (const Term& term : terms_in(list, {"", Settings()})) words.push_back(term.words);
  return first_few(words, words.size(), separator);
}

}  // namespace

void check_conflicts(const Request& request) {
  for (const auto& [some, others, reason] : kConflicts) {
    const std::string first = first_that_holds(some, request);
    const std::string second = first.empty() ? "" : first_that_holds(others, request);
    if (!second.empty()) refuse("{} cannot be combined with {}: {}; leave one out", first, second, reason);
  }
  for (const auto& [some, needed] : kNeeds) {
    if (const std::string first = first_that_holds(some, request);
        !first.empty() && first_that_holds(needed, request).empty())
      refuse("{} needs {}", first, listed(needed, " or "));
  }
}

std::string conflicts_table() {
  std::string text = "| Any of these | Does not go with | Because |\n|---|---|---|\n";
  for (const auto& [some, others, reason] : kConflicts)
    text += fmt::format("| {} | {} | {} |\n", listed(some, ", "), listed(others, ", "), reason);
  return text;
}

}  // namespace spca
