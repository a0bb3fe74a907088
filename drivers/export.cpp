#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <cmath>
#include <filesystem>
#include <nlohmann/json.hpp>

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
  const std::string loadings = optional_output(call, "loadings");
  const std::string scores = optional_output(call, "scores");
  const std::string weights = optional_output(call, "plink-score");
  const std::string panel = optional_output(call, "panel");
  const bool has_tables = !loadings.empty() || !scores.empty();
  if (!has_tables && weights.empty() && panel.empty())
    refuse("give --loadings FILE, --scores FILE, --panel FILE, --plink-score FILE, or several");
  if (are_one_file(weights, loadings) || are_one_file(weights, scores) || are_one_file(weights, panel))
    refuse("--plink-score names the same file as another output; name two");
  if (are_one_file(panel, loadings) || are_one_file(panel, scores))
    refuse("--panel names the same file as another output; name two");
  Json json = Json::object();
  std::string text;
  if (!panel.empty()) {
    export_panel(MPI_COMM_WORLD, call.arguments.positional()[0], panel);
    json["panel"] = panel;
    text += fmt::format("The panel is in {}\n", printable(panel));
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
  return {"export", "Write a result's loadings, scores or panel as CSV, or its weights for plink2",
          "RESULT.h5 [--loadings LOADINGS.csv] [--scores SCORES.csv] [--panel PANEL.csv] [--plink-score FILE]",
          "  spca export result.h5 --loadings loadings.csv --scores scores.csv\n", run_export};
}

}  // namespace spca::cli
