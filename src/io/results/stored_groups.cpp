#include "io/results/stored_groups.hpp"

#include "core/checks.hpp"

namespace spca {

void write_chosen_groups(h5::Writer& writer, const Result& result) {
  Indices components;
  Names names;
  Vector shares;
  Indices sizes;
  Indices variables;
  for (Index j = 0; j < std::ssize(result.components); ++j) {
    for (const ChosenGroup& group : result.components[j].groups) {
      components.push_back(j);
      names.push_back(group.name);
      shares.push_back(group.share);
      sizes.push_back(std::ssize(group.variables));
      variables.insert(variables.end(), group.variables.begin(), group.variables.end());
    }
  }
  if (components.empty()) return;
  writer.put("groups/component", components);
  writer.put("groups/name", names);
  writer.put("groups/share", shares);
  writer.put("groups/size", sizes);
  writer.put("groups/variables", variables);
}

std::vector<std::vector<ChosenGroup>> read_chosen_groups(const StoredResult& stored) {
  std::vector<std::vector<ChosenGroup>> groups(stored.rows());
  if (!stored.root().has("groups")) return groups;
  const h5::Node table = stored.root()["groups"];
  const auto require = [&](bool is_sound) {
    if (!is_sound) refuse("the lists of {} do not fit together; fit again", table.place());
  };
  const Indices components = table["component"].read_indices();
  const Index count = std::ssize(components);
  require(table["name"].size() == count && table["share"].size() == count && table["size"].size() == count);
  const Names names = table["name"].read_names(0, count);
  const Vector shares = stored.finite_values("groups/share");
  const Indices sizes = table["size"].read_indices();
  const Indices variables = table["variables"].read_indices();
  require(
      std::ranges::all_of(variables, [&](Index variable) { return variable >= 0 && variable < stored.variables(); }));
  auto next = variables.begin();
  for (Index g = 0; g < count; ++g) {
    require(components[g] >= 0 && components[g] < stored.rows() && sizes[g] >= 0 && sizes[g] <= variables.end() - next);
    groups[components[g]].push_back({names[g], {next, next + sizes[g]}, shares[g]});
    next += sizes[g];
  }
  return groups;
}

}  // namespace spca
