#include "io/results/tables.hpp"

#include <fmt/format.h>

#include "io/text/csv_writer.hpp"

namespace spca {

std::string loadings_table(const StoredResult& result) {
  CsvWriter table;
  table.row("component", "variable", "index", "loading");
  for (Index j = 0; j < result.rows(); ++j) {
    const SparseVector loading = result.ranked_loading(j);
    const Names names = result.variable_names(loading.indices);
    for (Index i = 0; i < loading.size(); ++i) table.row(j + 1, names[i], loading.indices[i], loading.values[i]);
  }
  return table.text();
}

std::string scores_table(const StoredResult& result) {
  CsvWriter table;
  table.add("sample");
  Matrix scores;
  for (Index j = 0; j < result.rows(); ++j) {
    table.add(fmt::format("component_{}", j + 1));
    scores.append(result.scores(j));
  }
  table.end_row();
  const Names names = result.sample_names();
  for (Index i = 0; i < scores.rows(); ++i) {
    table.add(names[i]);
    for (Index j = 0; j < scores.columns(); ++j) table.add(scores(i, j));
    table.end_row();
  }
  return table.text();
}

std::string overlaps_table(const Enrichment& enrichment) {
  CsvWriter table;
  table.row("component", "set", "overlap", "set_size", "component_size", "p_value", "q_value", "variables");
  for (const Overlap& overlap : enrichment.overlaps) {
    table.row(overlap.component + 1, overlap.set, std::ssize(overlap.members), overlap.set_size, overlap.component_size,
              overlap.p_value, overlap.q_value, fmt::format("{}", fmt::join(overlap.members, " ")));
  }
  return table.text();
}

}  // namespace spca
