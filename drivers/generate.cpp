#include <fmt/format.h>
#include <fmt/ranges.h>

#include <nlohmann/json.hpp>

#include "input.hpp"

namespace spca::cli {
namespace {

void run_generate(const Invocation& call) {
  GenerateOptions model = call.settings().generate;
  model.model = call.arguments.positional()[0];
  for (const char* option : {"samples", "variables"}) call.arguments.required(option);
  const std::string output = call.arguments.required("output");
  check_output(MPI_COMM_WORLD, output, {call.arguments.text("config").value_or("")});
  const std::vector<SparseVector> planted = generate(MPI_COMM_WORLD, model, output, call.console.progress_callback());

  Json json{{"samples", model.samples}, {"variables", model.variables}, {"output", output}, {"planted", Json::array()}};
  std::string text =
      fmt::format("{} samples x {} variables are in {}\n", model.samples, model.variables, printable(output));
  for (const SparseVector& z : planted) {
    json["planted"].push_back(z.indices);
    text += fmt::format("planted {}: v{}\n", json["planted"].size(), fmt::join(z.indices, " v"));
  }
  call.console.summary(json, text);
}

}  // namespace

Command generate_command() {
  return {"generate", "Make test data: noise, dense or sparse, or noise with planted components",
          "gaussian|planted|sparse -o DATA.h5 --samples P --variables N",
          "  spca generate planted --samples 200 --variables 5000 -k 10 -m 3 -o data.h5\n"
          "  mpirun -n 8 spca generate gaussian --samples 500 --variables 200000 -o noise.h5\n",
          run_generate};
}

}  // namespace spca::cli
