#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "input.hpp"
#include "solving.hpp"

namespace spca::cli {
namespace {

void run_rip(const Invocation& call) {
  call.arguments.required("cardinality");
  const FitOptions& options = call.settings().fit;
  const Index sparsity = options.cardinality[0];
  RunSettings run = run_settings(call);
  const Data data = read_input(call);
  run.preprocessing.missing = missing_policy(call, data);
  const IsometryResult result = rip(data, sparsity, options, run);

  Json json{{"lower_bound", result.constants[0].lower},
            {"upper_bound", result.constants[0].upper},
            {"condition_proven", result.condition_holds()},
            {"condition_refuted", result.condition_fails()}};
  std::string text;
  for (Index multiple = 1; multiple <= 3; ++multiple) {
    const Index k = std::min(multiple * sparsity, data.variables());
    const Interval& delta = result.constants[multiple - 1];
    json["constants"].push_back({{"sparsity", k}, {"lower_bound", delta.lower}, {"upper_bound", delta.upper}});
    text += fmt::format("{:.6g} <= delta_{} <= {:.6g}\n", rounded_down(delta.lower), k, rounded_up(delta.upper));
  }
  text += fmt::format("The recovery condition, that these three sum to less than 1, is {}.\n",
                      result.condition_holds()   ? "proven"
                      : result.condition_fails() ? "false"
                                                 : "not proven");
  call.console.summary(json, text);
}

}  // namespace

Command rip_command() {
  return {"rip", "Bound a restricted isometry constant of a matrix as given", "INPUT -k S",
          "  spca rip sensing.h5 -k 3 --time-limit 30\n", run_rip};
}

}  // namespace spca::cli
