// The public functions that solve. Each turns the data into a matrix by the recipe, and hands that to run/ or
// analysis/.
#include "analysis/rip.hpp"
#include "analysis/subset.hpp"
#include "api/job.hpp"
#include "api/matching.hpp"
#include "core/checks.hpp"
#include "methods/common/refit.hpp"
#include "options/plan.hpp"
#include "run/certifier.hpp"
#include "run/describe.hpp"
#include "run/fit.hpp"
#include "run/path.hpp"

namespace spca {
namespace {

/// For the commands that work on the values in storage.
RunSettings by_columns(RunSettings settings) {
  settings.execution.route = Route::columns;
  return settings;
}

FitOptions only_for_proofs(const FitOptions& options) {
  FitOptions kept = proof_options(options);
  kept.certify = true;
  return kept;
}

/// The variables that a result's recipe retains are its own indices, and the data may have them in another order.
RunSettings retaining_like(const Result& given, const Dataset& data, RunSettings settings) {
  Indices& retained = settings.preprocessing.retained;
  if (retained.empty() || retained != given.recipe.preprocessing.retained) return settings;
  Result marked = given;
  const Partition stored = Partition::from_counts(data.comm, std::ssize(given.recipe.centers));
  make_set(retained);
  marked.components[0].loading = stored.part_of({retained, Vector(retained.size(), 1)});
  retained = data.comm.allgatherv(match_result(marked, data).loadings[0].indices);
  return settings;
}

}  // namespace

Result fit(const Data& data, const FitOptions& options, const RunSettings& settings) {
  Job job("fit", dataset_of(data), options, settings, component_count(options));
  return job.finish(run_fit(job.prepared(), job.run()));
}

Result path(const Data& data, const FitOptions& options, const RunSettings& settings) {
  Job job("path", dataset_of(data), options, settings, 1);
  return job.finish(run_path(job.prepared(), job.run()));
}

Result certify(const Data& data, const Result& given, const FitOptions& options, const RunSettings& settings) {
  if (given.panel) refuse("a panel's proof needs the model that chose it; fit it again with `certify`");
  const MatchedResult matched = match_result(given, dataset_of(data));
  Job job("certify", dataset_of(data), only_for_proofs(options), retaining_like(given, dataset_of(data), settings),
          std::ssize(given.components));
  std::vector<SparseVector> loadings;
  for (const SparseVector& loading : matched.loadings) loadings.push_back(job.to_matrix(loading));
  Indices cardinalities = column_of(given.components, &Component::requested_cardinality);
  job.ask_for(std::move(cardinalities));
  Result result = job.finish(run_certify(job.prepared(), job.run(), loadings));
  std::ranges::copy(matched.warnings, std::back_inserter(result.warnings));
  if (given.factors > 0) {
    result.warnings.emplace_back(
        "these bounds are on the plain variance, which `denoise` did not seek; for bounds on the signal, fit again "
        "with "
        "`certify`");
  }
  return result;
}

Result certify(const Data& data, const std::vector<std::string>& support, const FitOptions& options,
               const RunSettings& settings) {
  Indices variables;
  for (const std::string& name : support) variables.push_back(dataset_of(data).find_variable(name));
  make_set(variables);
  if (variables.empty()) refuse("`support` names no variable");
  if (variables.size() < support.size()) refuse("`support` names a variable twice");
  Job job("certify", dataset_of(data), only_for_proofs(options), settings, 1);
  job.ask_for({std::ssize(variables)});
  const Indices own = dataset_of(data).partition.owned(variables);
  variables = job.to_matrix({own, Vector(own.size())}).indices;
  return job.finish(run_certify(job.prepared(), job.run(), {refit_support(job.prepared().matrix, variables).loading}));
}

SubsetResult subset(const Data& data, const std::string& response, Index k, const FitOptions& options,
                    const RunSettings& settings) {
  Job job("subset", dataset_of(data), only_for_proofs(options), by_columns(settings), 1);
  SubsetResult result = best_subset(job.prepared(), job.run(), dataset_of(data).find_variable(response), k);
  result.warnings = data.warnings();
  std::ranges::copy(job.prepared().warnings, std::back_inserter(result.warnings));
  if (std::ssize(result.support) < k) {
    result.warnings.push_back(
        fmt::format("{} variables are chosen, not {}: the others add nothing to them", result.support.size(), k));
  }
  return result;
}

IsometryResult rip(const Data& data, Index sparsity, const FitOptions& options, const RunSettings& settings) {
  RunSettings as_given = by_columns(settings);
  check_request("rip", {.run = as_given});
  as_given.preprocessing = {.center = false, .missing = settings.preprocessing.missing};
  Job job("rip", dataset_of(data), only_for_proofs(options), as_given, 1);
  return restricted_isometry(job.prepared(), job.run(), sparsity);
}

std::string describe_recipe(const Recipe& recipe) { return describe_steps(recipe.preprocessing, recipe.sample_total); }

std::string describe_gap(const Component& component) {
  if (!component.upper_bound) return "";
  return describe_gap(component.objective(), *component.upper_bound, component.proven_optimal);
}

std::string describe_proof(const Result& result, Index component) {
  const Component& own = result.components.at(component);
  return own.upper_bound ? describe_gap(own) + describe_rivals(result.claim, component, own.cardinality) : "";
}

std::vector<std::string> describe_shares(const Result& result, Index variables) {
  std::optional<double> recovered;
  for (const Component& component : result.components) {
    if (component.recovered_variance_ratio) recovered = recovered.value_or(0) + *component.recovered_variance_ratio;
  }
  return describe_recovery(variables, recovered);
}

std::vector<std::string> describe_claim(const Result& result) {
  if (result.panel) return describe_panel(*result.panel);
  Names sentences = describe_scope(result.claim);
  if (result.factors > 0)
    sentences.insert(sentences.begin(), describe_signal(result.factors, !result.claim.sizes.empty()));
  if (!result.total_upper_bound) return sentences;
  sentences.push_back(fmt::format("Each bound is on the {} that a component adds to those before it.",
                                  result.factors > 0 ? "signal" : "variance"));
  sentences.push_back(describe_set(result.claim, attained_total(result), *result.total_upper_bound,
                                   result.subspace_variance.has_value(), result.factors > 0));
  return sentences;
}

std::string describe_total_gap(const Result& result) {
  if (!result.total_upper_bound) return "";
  return describe_gap(attained_total(result), *result.total_upper_bound);
}

}  // namespace spca
