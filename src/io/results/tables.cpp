#include "io/results/tables.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "core/checks.hpp"
#include "io/name_join.hpp"
#include "io/results/plink_score.hpp"
#include "io/text/csv_writer.hpp"

namespace spca {

std::string loadings_table(const StoredResult& result) {
  CsvWriter table;
  const bool has_groups = result.root().has("groups");
  const bool has_stability = result.root().has("stability");
  for (const char* heading : {"component", "variable", "index", "loading"}) table.add(heading);
  if (has_groups) table.add("group");
  if (has_stability) table.add("stability");
  table.end_row();
  const std::vector<std::vector<ChosenGroup>> groups = result.chosen_groups();
  for (Index j = 0; j < result.rows(); ++j) {
    const SparseVector loading = result.ranked_loading(j);
    const SparseVector shares = result.stability(j, 0, result.variables());
    const Names names = result.variable_names(loading.indices);
    for (Index i = 0; i < loading.size(); ++i) {
      table.add(j + 1);
      table.add(names[i]);
      table.add(loading.indices[i]);
      table.add(loading.values[i]);
      Names holders;
      for (const ChosenGroup& group : groups[j]) {
        if (std::ranges::binary_search(group.variables, loading.indices[i])) holders.push_back(group.name);
      }
      if (has_groups) table.add(first_few(holders, holders.size(), ";"));
      if (has_stability) table.add(shares.at(loading.indices[i]));
      table.end_row();
    }
  }
  return table.text();
}

std::string scores_table(const StoredResult& result) {
  CsvWriter table;
  const Names families = result.sample_families();
  const Names names = result.sample_names();
  // Then a name alone does not say who it is.
  const bool has_families = !families.empty() && NameIndex(names).has_repeats();
  table.add("sample");
  Matrix scores;
  for (Index j = 0; j < result.rows(); ++j) {
    table.add(fmt::format("component_{}", j + 1));
    scores.append(result.scores(j));
  }
  if (has_families) table.add("family");
  table.end_row();
  for (Index i = 0; i < scores.rows(); ++i) {
    table.add(names[i]);
    for (Index j = 0; j < scores.columns(); ++j) table.add(scores(i, j));
    if (has_families) table.add(families[i]);
    table.end_row();
  }
  return table.text();
}

std::string plink_covariates_table(const StoredResult& result) {
  const Names families = spelt_as_in_input(result.sample_families(), result, ".fam");
  Names rows = spelt_as_in_input(result.sample_names(), result, ".fam");
  for (std::size_t i = 0; i < rows.size(); ++i) {
    if (rows[i].empty() || rows[i].find_first_of(" \t\r\n") != std::string::npos)
      refuse("plink2 takes no id that is empty or holds a space, as '{}' does; rename the samples, or use `scores`",
             rows[i]);
    if (!families.empty()) rows[i].insert(0, families[i] + '\t');
  }
  std::string heading = families.empty() ? "#IID" : "#FID\tIID";
  for (Index j = 0; j < result.rows(); ++j) {
    heading += fmt::format("\tPC{}", j + 1);
    const Vector scores = result.scores(j);
    for (std::size_t i = 0; i < rows.size(); ++i) rows[i] += fmt::format("\t{}", scores[i]);
  }
  return fmt::format("{}\n{}\n", heading, fmt::join(rows, "\n"));
}

std::string panel_table(const StoredResult& result) {
  const std::optional<ChosenPanel> panel = result.panel();
  if (!panel) refuse("{} has no panel; fit one with `panel`", result.root().file());
  CsvWriter table;
  for (const char* heading : {"rank", "variable", "index", "share", "gain"}) table.add(heading);
  std::vector<SparseVector> loadings;
  for (Index j = 0; j < result.rows(); ++j) {
    table.add(fmt::format("component_{}", j + 1));
    loadings.push_back(result.loading(j, 0, result.variables()));
  }
  table.end_row();
  const Names names = result.variable_names(panel->variables);
  for (Index i = 0; i < std::ssize(names); ++i) {
    table.add(i + 1);
    table.add(names[i]);
    table.add(panel->variables[i]);
    table.add(panel->shares[i]);
    table.add(panel->shares[i] - (i > 0 ? panel->shares[i - 1] : 0));
    for (const SparseVector& loading : loadings) table.add(loading.at(panel->variables[i]));
    table.end_row();
  }
  return table.text();
}

std::string overlaps_table(const Enrichment& enrichment) {
  CsvWriter table;
  table.row("component", "set", "overlap", "set_size", "component_size", "p_value", "q_value", "variables", "tested",
            "positive", "negative");
  for (const Overlap& overlap : enrichment.overlaps) {
    const auto with_sign = [&](int sign) {
      Names names;
      for (std::size_t i = 0; i < overlap.members.size(); ++i) {
        if (overlap.signs[i] == sign) names.push_back(overlap.members[i]);
      }
      return fmt::format("{}", fmt::join(names, " "));
    };
    table.row(overlap.component + 1, overlap.set, std::ssize(overlap.members), overlap.set_size, overlap.component_size,
              overlap.p_value, overlap.q_value, fmt::format("{}", fmt::join(overlap.members, " ")),
              overlap.side == 0  ? "all"
              : overlap.side > 0 ? "positive"
                                 : "negative",
              with_sign(1), with_sign(-1));
  }
  return table.text();
}

}  // namespace spca
