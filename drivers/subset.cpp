#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "input.hpp"
#include "solving.hpp"

namespace spca::cli {
namespace {

std::string subset_verdict(const SubsetResult& result) {
  if (result.proven_optimal) return "This subset is optimal.";
  if (!result.bound_is_trivial)
    return fmt::format("No subset of this size leaves less than {:.6g}.", rounded_down(result.lower_bound));
  return "Forward search only: no bound beyond the trivial one, 0, is known. A bound needs more samples than\n"
         "variables, at most 2048 variables, and none that depends on the others.";
}

void run_subset(const Invocation& call) {
  const std::string response = call.arguments.required("response");
  call.arguments.required("cardinality");
  const FitOptions& options = call.settings().fit;
  RunSettings run = run_settings(call);
  const Data data = read_input(call);
  run.preprocessing.missing = missing_policy(call, data);
  const SubsetResult result = subset(data, response, options.cardinality[0], options, run);
  const Names names = data.names_of(result.support);

  std::string text = fmt::format("{:>14}  variable\n{:>14.6g}  (intercept)\n", "coefficient", result.intercept);
  for (std::size_t j = 0; j < names.size(); ++j)
    text += fmt::format("{:>14.6g}  {}\n", result.coefficients[j], printable(names[j]));
  text += fmt::format("\nResidual sum of squares {:.8g}. {}\n", result.rss, subset_verdict(result));
  call.console.warn(after_reading(data, result.warnings));
  call.console.summary({{"support", names},
                        {"indices", result.support},
                        {"coefficients", result.coefficients},
                        {"intercept", result.intercept},
                        {"rss", result.rss},
                        {"lower_bound", result.lower_bound},
                        {"proven_optimal", result.proven_optimal},
                        {"bound_is_trivial", result.bound_is_trivial}},
                       text);
}

}  // namespace

Command subset_command() {
  return {"subset", "Choose the variables that best predict another, with a proof", "INPUT --response NAME -k K",
          "  spca subset prostate.csv --response lpsa -k 3\n", run_subset};
}

}  // namespace spca::cli
