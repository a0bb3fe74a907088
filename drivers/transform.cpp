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
                           false};
  const Result result = load(MPI_COMM_WORLD, result_file);
  const Data data = open_input(call, call.settings().reading,
                               {.preprocessing = result.recipe.preprocessing,
                                .execution = call.settings().run.execution,
                                .hold_sample_names = false},
                               &result);
  options.missing = missing_policy(call, data);
  const Scores scores = transform(data, result, options);
  const Index count = std::ssize(result.components);
  call.console.warn(after_reading(data, scores.warnings));
  call.console.summary({{"samples", data.samples()}, {"components", count}, {"output", options.output}},
                       fmt::format("Scores of {} samples on {} component(s) are in {}\n", data.samples(), count,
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
