#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "input.hpp"

namespace spca::cli {
namespace {

void run_convert(const Invocation& call) {
  const std::string output = checked_output(call);
  const Data data = read_input(call);
  const Missing missing = call.settings().run.preprocessing.missing;
  const Names warnings = convert(data, output, call.arguments.has("missing") ? std::optional(missing) : std::nullopt);
  call.console.warn(after_reading(data, warnings));
  const bool sparse = data.is_sparse();
  call.console.summary(
      {{"samples", data.samples()}, {"variables", data.variables()}, {"sparse", sparse}, {"output", output}},
      fmt::format("{} samples x {} variables, {}, are in {}\n", data.samples(), data.variables(),
                  sparse ? "sparse" : "dense", printable(output)));
}

}  // namespace

Command convert_command() {
  return {"convert",
          "Write any input as HDF5 that loads in parallel",
          "INPUT... -o DATA.h5",
          "  spca convert counts.csv --samples-in columns -o counts.h5\n  spca convert filtered_feature_bc_matrix -o "
          "cells.h5\n",
          run_convert,
          kManyInputs};
}

}  // namespace spca::cli
