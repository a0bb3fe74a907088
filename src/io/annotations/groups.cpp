#include <limits>
#include <unordered_map>

#include "io/annotations/gene_sets.hpp"
#include "io/text/records.hpp"

namespace spca {
namespace {

/// Sets of one name are joined.
class GroupList {
 public:
  void add(std::string_view group, std::string_view member) {
    const auto [entry, is_new] = places_.emplace(group, groups.size());
    if (is_new) groups.push_back({std::string(group)});
    groups[entry->second].members.emplace_back(member);
  }

  std::vector<GeneSet> groups;

 private:
  std::unordered_map<std::string, std::size_t> places_;
};

/// "#3" is a variable's index.
bool is_remark(std::string_view cell) { return cell.starts_with('#') && !parse_whole(cell.substr(1)); }

struct Widths {
  Index least = std::numeric_limits<Index>::max();
  Index most = 0;
};

Widths widths_of_lines(const std::string& path, char separator) {
  Widths widths;
  RecordReader reader(path, separator, {});
  for (Cells cells; reader.next(cells);) {
    if (!is_remark(cells[0]))
      widths = {std::min(widths.least, filled_width(cells)), std::max(widths.most, filled_width(cells))};
  }
  return widths;
}

bool is_named_gmt(const std::string& path) {
  const std::string name = lower_case(path.substr(path.rfind('/') + 1));
  return name.ends_with(".gmt") || name.find(".gmt.") != std::string::npos;
}

}  // namespace

std::vector<GeneSet> read_groups(const std::string& path, Names& warnings) {
  require_readable(path);
  const char separator = separator_of_text_table(path);
  const Widths widths = widths_of_lines(path, separator);
  GroupList list;
  if (is_named_gmt(path) || (separator == '\t' && widths.least >= 3 && widths.most >= 3)) {
    for (const GeneSet& set : read_gene_sets(path, warnings)) {
      for (const std::string& member : set.members) list.add(set.name, member);
    }
    return std::move(list.groups);
  }
  RecordReader reader(path, widths.most > 1 ? separator : ' ', {});
  Index ungrouped = 0;
  for (Cells cells; reader.next(cells);) {
    if (is_remark(cells[0])) continue;
    const Index fields = filled_width(cells);
    if (fields > 2 || cells[0].empty())
      reader.lines().fail("a line must hold a variable and its group, unless the file's name ends in .gmt");
    if (std::ranges::any_of(cells, [](std::string_view cell) { return cell.find('\n') != cell.npos; }))
      reader.lines().fail("a name in quotes runs over several lines");
    if (fields == 2 && cells[1] != "NA") {
      list.add(cells[1], cells[0]);
    } else {
      ++ungrouped;
    }
  }
  if (list.groups.empty()) refuse("{} has no groups; each line needs a variable and its group", path);
  if (ungrouped > 0) warnings.push_back(fmt::format("{} line(s) of {} give no group, or NA", ungrouped, path));
  if (reader.lines().has_recoded()) warnings.push_back(recoding_warning(path));
  return std::move(list.groups);
}

}  // namespace spca
