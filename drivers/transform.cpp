#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "input.hpp"

namespace spca::cli {
namespace {

void run_transform(const Invocation& call) {
  const std::string result_file = call.arguments.required("result");
  TransformOptions options{call.settings().run.preprocessing.missing,
                           checked_output(call),
                           call.arguments.flag("reconstruct"),
                           call.command_line,
                           call.settings().run.preprocessing.annotations,
                           false,
                           call.settings().run.preprocessing.missing_values,
                           call.settings().run.preprocessing.max_missing_per_sample};
  check_settings(call.settings(), call.command);
  const Result result = load(MPI_COMM_WORLD, result_file);
  RunSettings run{.preprocessing = result.recipe.preprocessing,
                  .execution = call.settings().run.execution,
                  .hold_sample_names = false};
  if (!options.missing_values.empty()) run.preprocessing.missing_values = options.missing_values;
  const Data data = open_input(call, call.settings().reading, run, &result);
  if (!call.arguments.has("missing")) options.missing = usual_missing(data, result);
  const Scores scores = transform(data, result, options);
  const Index count = std::ssize(result.components);
  call.console.warn(after_reading(data, scores.warnings));
  warn_if_named_as_table(call, options.output);
  call.console.summary({{"samples", scores.samples}, {"components", count}, {"output", options.output}},
                       fmt::format("Scores of {} samples on {} component(s) are in {}\n", scores.samples, count,
                                   printable(options.output)));
}

}  // namespace

Command transform_command() {
  return {"transform",
          "Score samples on the components of a result",
          "INPUT... --result RESULT.h5 -o SCORES.h5 [--reconstruct]",
          "  spca transform new_samples.h5 --result result.h5 -o scores.h5\n",
          run_transform,
          kManyInputs};
}

}  // namespace spca::cli
