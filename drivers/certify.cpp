#include <algorithm>
#include <array>
#include <filesystem>

#include "input.hpp"
#include "result_summary.hpp"
#include "solving.hpp"
#include "world.hpp"

namespace spca::cli {
namespace {

/// On the file that was fitted, the bounds are about the same samples, unless the command line chooses others.
Data read_as_fitted(const Invocation& call, const Result& given, const RunSettings& run) {
  const std::string& file = call.arguments.positional()[0];
  ReadOptions options = call.settings().reading;
  std::error_code ignored;
  const bool is_same_file = on_any_rank(is_root() && std::filesystem::equivalent(file, given.source.path, ignored));
  if (is_same_file && !options.selection.chooses_samples()) {
    options.selection.keep_samples = given.source.options.selection.keep_samples;
    options.selection.drop_samples = given.source.options.selection.drop_samples;
    if (options.annotations.empty()) options.annotations = given.source.options.annotations;
  }
  return open_input(call, options, run, &given);
}

/// A result brings its own centring and scaling, and its own earlier steps, unless the command line sets them.
void take_recipe_of(const Result& given, const Arguments& arguments, Preprocessing& asked) {
  Preprocessing steps = given.recipe.preprocessing;
  const auto is_given = [&](const char* name) { return arguments.has(name); };
  if (std::ranges::any_of(
          std::array{"counts", "normalize", "log1p", "top-variables", "covariates", "maf", "max-missing", "prune",
                     "min-samples", "anomalies", "log2", "missing-values", "max-missing-per-sample"},
          is_given))
    steps = asked;
  const Preprocessing& last =
      asked.center && !asked.scale && !asked.scale_by && !asked.covariance ? given.recipe.preprocessing : asked;
  steps.center = last.center;
  steps.scale = last.scale;
  steps.scale_by = last.scale_by;
  steps.clip = asked.clip ? asked.clip : last.clip;
  steps.area_weights = asked.area_weights || given.recipe.preprocessing.area_weights;
  steps.covariance = last.covariance;
  steps.missing = arguments.has("missing") ? asked.missing : given.recipe.preprocessing.missing;
  steps.about_medians = last.about_medians;
  steps.sample_weights =
      arguments.has("sample-weights") ? asked.sample_weights : given.recipe.preprocessing.sample_weights;
  if (steps.annotations.empty() && !steps.sample_weights.empty())
    steps.annotations = given.recipe.preprocessing.annotations;
  if (!asked.annotations.empty()) steps.annotations = asked.annotations;
  asked = steps;
}

void run_certify(const Invocation& call) {
  const Arguments& arguments = call.arguments;
  if (arguments.has("result") == arguments.has("support")) refuse("give one of --result and --support");
  const std::string output = optional_output(call);
  RunSettings run = run_settings(call);
  std::optional<Result> given;
  if (arguments.has("result")) given = load(MPI_COMM_WORLD, arguments.required("result"));
  if (given && !output.empty()) check_output(MPI_COMM_WORLD, output, files_of(*given));
  if (given) take_recipe_of(*given, arguments, run.preprocessing);
  const Data data = given ? read_as_fitted(call, *given, run) : open_input(call, call.settings().reading, run);
  if (run.preprocessing.missing == Missing::error) run.preprocessing.missing = missing_policy(call, data);
  const FitOptions& options = call.settings().fit;
  Result result = given ? certify(data, *given, options, run) : certify(data, arguments.texts("support"), options, run);
  result.command = call.command_line;
  if (!output.empty()) std::ranges::move(save(MPI_COMM_WORLD, result, output), std::back_inserter(result.warnings));
  print_result(call, data, result);
}

}  // namespace

Command certify_command() {
  return {"certify",
          "Say how far a result, or a list of variables, can be from the best",
          "INPUT... (--result RESULT.h5 | --support NAME,NAME,...) [-o RESULT.h5]",
          "  mpirun -n 4 spca certify genes.h5 --result result.h5 -o certified.h5\n"
          "  spca certify genes.h5 --scale --support CD3D,CD3E,CD2,LCK\n",
          run_certify,
          kManyInputs};
}

}  // namespace spca::cli
