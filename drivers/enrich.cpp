#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "input.hpp"

namespace spca::cli {
namespace {

constexpr Index kSetsShown = 10;

Json enrichment_json(const Enrichment& enrichment, double level) {
  Json json{{"measured_variables", enrichment.measured},       {"tested_sets", enrichment.tested_sets},
            {"significant_sets", enrichment.significant_sets}, {"false_discovery_rate", level},
            {"pathway_enrichment_index", enrichment.index()},  {"overlaps", Json::array()}};
  for (const Overlap& overlap : enrichment.overlaps) {
    json["overlaps"].push_back({{"component", overlap.component + 1},
                                {"set", overlap.set},
                                {"overlap", overlap.members.size()},
                                {"set_size", overlap.set_size},
                                {"component_size", overlap.component_size},
                                {"p_value", overlap.p_value},
                                {"q_value", overlap.q_value},
                                {"variables", overlap.members},
                                {"signs", overlap.signs},
                                {"tested", overlap.side == 0  ? "all"
                                           : overlap.side > 0 ? "positive"
                                                              : "negative"}});
  }
  return json;
}

std::string signed_members(const Overlap& overlap) {
  constexpr std::size_t kNamesShown = 8;
  std::string text;
  for (std::size_t i = 0; i < std::min(overlap.members.size(), kNamesShown); ++i)
    text += fmt::format(" {}{}", overlap.signs[i] > 0 ? '+' : '-', printable(overlap.members[i]));
  if (overlap.members.size() <= kNamesShown) return text;
  return text + fmt::format(" and {} more; {} of all are negative", overlap.members.size() - kNamesShown,
                            std::ranges::count(overlap.signs, -1));
}

std::string enrichment_text(const Enrichment& enrichment, double level) {
  std::string text = "component  overlap  set size    p-value    q-value  set, and its variables by their signs\n";
  std::map<std::pair<Index, int>, Index> shown;
  for (const Overlap& overlap : enrichment.overlaps) {
    // A component's best set is listed even if it is not significant.
    if (shown[{overlap.component, overlap.side}]++ >= (overlap.q_value <= level ? kSetsShown : 1)) continue;
    text += fmt::format("{:>9}  {:>7}  {:>8}  {:>9.2e}  {:>9.2e}  {}:{}\n",
                        fmt::format("{}{}", overlap.component + 1,
                                    overlap.side == 0  ? ""
                                    : overlap.side > 0 ? "+"
                                                       : "-"),
                        overlap.members.size(), overlap.set_size, overlap.p_value, overlap.q_value,
                        printable(overlap.set), signed_members(overlap));
  }
  return text + fmt::format("\nPathway enrichment index {:.4f}: {} of {} sets have q <= {}, among {} measured names\n",
                            enrichment.index(), enrichment.significant_sets, enrichment.tested_sets, level,
                            enrichment.measured);
}

void run_enrich(const Invocation& call) {
  const std::string gene_sets = call.arguments.required("gene-sets");
  const EnrichOptions& options = call.settings().enrich;
  const Enrichment enrichment =
      enrich(MPI_COMM_WORLD, call.arguments.positional()[0], gene_sets, options, optional_output(call));
  call.console.warn(enrichment.warnings);
  call.console.summary(enrichment_json(enrichment, options.fdr), enrichment_text(enrichment, options.fdr));
}

}  // namespace

Command enrich_command() {
  return {"enrich", "Test each component's variables for enrichment in gene sets",
          "RESULT.h5 --gene-sets SETS.gmt [-o TABLE.csv]",
          "  spca enrich result.h5 --gene-sets hallmarks.gmt -o enrichment.csv\n", run_enrich};
}

}  // namespace spca::cli
