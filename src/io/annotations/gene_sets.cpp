#include "io/annotations/gene_sets.hpp"

#include "io/text/records.hpp"

namespace spca {
namespace {

/// Some collections put a weight after each member, as in "TP53,1.0".
std::string_view without_weight(std::string_view member) {
  const std::size_t comma = member.find(',');
  return comma != std::string_view::npos && is_number(trim(member.substr(comma + 1))) ? trim(member.substr(0, comma))
                                                                                      : member;
}

}  // namespace

std::vector<GeneSet> read_gene_sets(const std::string& path, Names& warnings) {
  require_readable(path);
  RecordReader reader(path, separator_of_text_table(path), {});
  std::vector<GeneSet> sets;
  for (Cells cells; reader.next(cells);) {
    if (cells.size() < 3 || cells[0].starts_with('#')) continue;
    GeneSet set{std::string(cells[0]), std::string(cells[1])};
    for (const std::string_view cell : std::span(cells).subspan(2)) {
      if (const std::string_view member = without_weight(cell); !member.empty()) set.members.emplace_back(member);
    }
    if (set.members.empty()) continue;
    if (set.name.empty()) reader.lines().fail("a gene set has no name in the first field");
    sets.push_back(std::move(set));
  }
  if (sets.empty())
    refuse("{} has no gene sets; each line needs a name, a description and the members, with tabs between", path);
  if (reader.lines().has_recoded()) warnings.push_back(recoding_warning(path));
  return sets;
}

}  // namespace spca
