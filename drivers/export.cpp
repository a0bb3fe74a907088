#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <cmath>
#include <filesystem>
#include <nlohmann/json.hpp>

#include <map>
#include "input.hpp"

namespace spca::cli {
namespace {

bool are_one_file(const std::string& a, const std::string& b) {
  const auto whole = [](const std::string& path) {
    std::error_code ignored;
    return std::filesystem::weakly_canonical(std::filesystem::absolute(path, ignored), ignored);
  };
  return !a.empty() && !b.empty() && whole(a) == whole(b);
}

std::string as_shell_word(const std::string& text) {
  const auto is_plain = [](unsigned char c) {
    return std::isalnum(c) != 0 || c == '/' || c == '.' || c == '_' || c == '-';
  };
  if (std::ranges::all_of(text, is_plain)) return text;
  std::string word = "'";
  for (const char c : text) word += c == '\'' ? std::string("'\\''") : std::string(1, c);
  return word + "'";
}

void export_for_plink(const Invocation& call, const std::string& path, Json& json, std::string& text) {
  const PlinkScore score = export_plink_score(MPI_COMM_WORLD, call.arguments.positional()[0], path);
  call.console.warn(score.warnings);
  const std::size_t count = score.shifts.size();
  const std::string command = fmt::format(
      "plink2 --bfile COHORT --read-freq {0} --score {0} 1 2 header-read cols=scoresums --score-col-nums {1}",
      as_shell_word(path), count == 1 ? "3" : fmt::format("3-{}", count + 2));
  json["plink_score"] = path;
  json["plink_command"] = command;
  json["shifts"] = score.shifts;
  text += fmt::format("The weights are in {}. Run\n  {}\nand the scores are\n", printable(path), printable(command));
  for (std::size_t j = 0; j < count; ++j)
    text += fmt::format("  PC{}_SUM {} {:.10g}\n", j + 1, score.shifts[j] < 0 ? '-' : '+', std::abs(score.shifts[j]));
}

void run_export(const Invocation& call) {
  std::map<std::string, std::string> outputs;
  for (const char* option : {"loadings", "scores", "plink-score", "panel", "plink-covar", "netcdf"}) {
    const std::string path = optional_output(call, option);
    for (const auto& [other, taken] : outputs) {
      if (are_one_file(path, taken)) refuse("--{} and --{} name one file; name two", other, option);
    }
    outputs[option] = path;
  }
  if (std::ranges::all_of(outputs, [](const auto& output) { return output.second.empty(); }))
    refuse(
        "give --loadings FILE, --scores FILE, --panel FILE, --plink-score FILE, --plink-covar FILE, --netcdf FILE, or "
        "several");
  const std::string& loadings = outputs["loadings"];
  const std::string& scores = outputs["scores"];
  const std::string& weights = outputs["plink-score"];
  const bool has_tables = !loadings.empty() || !scores.empty();
  Json json = Json::object();
  std::string text;
  for (const auto& [option, key, words, write] :
       {std::tuple("panel", "panel", "The panel is", &export_panel),
        {"plink-covar", "plink_covar", "The covariates for plink2 --covar are", &export_plink_covariates},
        {"netcdf", "netcdf", "The netCDF file is", &export_netcdf}}) {
    if (outputs[option].empty()) continue;
    write(MPI_COMM_WORLD, call.arguments.positional()[0], outputs[option]);
    json[key] = outputs[option];
    text += fmt::format("{} in {}\n", words, printable(outputs[option]));
  }
  if (!weights.empty()) export_for_plink(call, weights, json, text);
  if (has_tables) export_tables(MPI_COMM_WORLD, call.arguments.positional()[0], loadings, scores);
  for (const auto& [kind, path] : {std::pair("loadings", loadings), std::pair("scores", scores)}) {
    if (path.empty()) continue;
    json[kind] = path;
    text += fmt::format("The {} are in {}\n", kind, printable(path));
  }
  call.console.summary(json, text);
}

}  // namespace

Command export_command() {
  return {"export", "Write a result, or the scores of transform, as CSV, as netCDF or for plink2",
          "RESULT.h5 [--loadings LOADINGS.csv] [--scores SCORES.csv] [OPTION...]",
          "  spca export result.h5 --loadings loadings.csv --scores scores.csv\n", run_export};
}

}  // namespace spca::cli
