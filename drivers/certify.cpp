#include "input.hpp"
#include "result_summary.hpp"
#include "solving.hpp"

namespace spca::cli {
namespace {

void run_certify(const Invocation& call) {
  const Arguments& arguments = call.arguments;
  if (arguments.has("result") == arguments.has("support")) refuse("give one of --result and --support");
  const std::string output = optional_output(call);
  RunSettings run = run_settings(call);
  std::optional<Result> given;
  if (arguments.has("result")) given = load(MPI_COMM_WORLD, arguments.required("result"));
  // A result brings its own preprocessing, unless the command line sets one.
  if (given && run.preprocessing.center && !run.preprocessing.scale && !run.preprocessing.covariance) {
    given->recipe.preprocessing.missing = run.preprocessing.missing;
    run.preprocessing = given->recipe.preprocessing;
  }
  const Data data = read_input(call);
  const FitOptions& options = call.settings().fit;
  Result result = given ? certify(data, *given, options, run) : certify(data, arguments.texts("support"), options, run);
  result.command = call.command_line;
  if (!output.empty()) save(MPI_COMM_WORLD, result, output);
  print_result(call, data, result);
}

}  // namespace

Command certify_command() {
  return {"certify", "Say how far a result, or a list of variables, can be from the best",
          "INPUT (--result RESULT.h5 | --support NAME,NAME,...) [-o RESULT.h5]",
          "  mpirun -n 4 spca certify genes.h5 --result result.h5 -o certified.h5\n"
          "  spca certify genes.h5 --scale --support CD3D,CD3E,CD2,LCK\n",
          run_certify};
}

}  // namespace spca::cli
