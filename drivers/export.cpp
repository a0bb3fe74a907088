#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "input.hpp"

namespace spca::cli {
namespace {

void run_export(const Invocation& call) {
  const std::string loadings = optional_output(call, "loadings");
  const std::string scores = optional_output(call, "scores");
  if (loadings.empty() && scores.empty()) refuse("give --loadings FILE, --scores FILE, or both");
  export_tables(MPI_COMM_WORLD, call.arguments.positional()[0], loadings, scores);
  Json json = Json::object();
  std::string text;
  for (const auto& [kind, path] : {std::pair("loadings", loadings), std::pair("scores", scores)}) {
    if (path.empty()) continue;
    json[kind] = path;
    text += fmt::format("The {} are in {}\n", kind, printable(path));
  }
  call.console.summary(json, text);
}

}  // namespace

Command export_command() {
  return {"export", "Write a result's loadings and scores as CSV",
          "RESULT.h5 [--loadings LOADINGS.csv] [--scores SCORES.csv]",
          "  spca export result.h5 --loadings loadings.csv --scores scores.csv\n", run_export};
}

}  // namespace spca::cli
