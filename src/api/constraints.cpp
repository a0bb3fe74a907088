#include "api/constraints.hpp"

#include <array>
#include <set>

#include "core/checks.hpp"
#include "io/annotations/gene_sets.hpp"
#include "io/name_join.hpp"
#include "io/origin.hpp"
#include "io/pattern.hpp"
#include "io/text/line_reader.hpp"
#include "io/text/near_twins.hpp"

namespace spca {
namespace {

Indices required_variables(const Axis& axis, const Names& patterns) {
  Indices required;
  for (const std::string& pattern : patterns) {
    const Picked picked = pick(axis, pattern, false, "`require`");
    if (!picked.unmatched.empty())
      refuse("in `require`, no variable matches {}; {}", first_few(picked.unmatched, 5), picked.advice);
    for (Index i = 0; i < axis.size; ++i) {
      if (picked.items[i]) required.push_back(i);
    }
  }
  make_set(required);
  return required;
}

/// A list of unwanted variables is seldom made for one data set, so some of it may be absent.
Indices excluded_variables(const Axis& axis, const Names& patterns, Names& warnings) {
  Indices excluded;
  for (const std::string& pattern : patterns) {
    const Picked picked = pick(axis, pattern, true, "`exclude`");
    if (!picked.unmatched.empty()) {
      warnings.push_back(
          fmt::format("in `exclude`, no variable matches {}; {}", first_few(picked.unmatched, 5), picked.advice));
    }
    std::ranges::copy_if(index_range(axis.size), std::back_inserter(excluded),
                         [&](Index i) { return picked.items[i]; });
  }
  make_set(excluded);
  return excluded;
}

bool is_like_heading(const std::string& name) {
  const std::string text = lower_case(name);
  return std::ranges::any_of(
      std::array{"variable", "name", "gene", "symbol", "snp", "variant", "marker", "feature", "id"},
      [&](const char* word) { return text.starts_with(word) || text.ends_with(word); });
}

/// A name that several variables have stands for all of them.
void match_groups(NamedConstraints& named, const FitOptions& options, const Names& variables, Names& warnings) {
  const std::string path = options.groups.empty() ? "`groups`" : options.groups;
  std::vector<GeneSet> sets = options.groups.empty() ? std::vector<GeneSet>() : read_groups(path, warnings);
  for (const Group& group : options.given_groups) {
    if (group.variables.empty()) refuse("in `groups`, '{}' has no variables", group.name);
    sets.push_back({group.name, "", group.variables});
  }
  const NameIndex places(variables);
  std::set<std::string> unknown;
  for (const GeneSet& set : sets) {
    Indices members;
    for (const std::string& name : set.members) {
      for (Index place = places.first(name); place >= 0; place = places.next_repeat(place)) members.push_back(place);
      if (places.contains(name)) continue;
      const Index index = name.starts_with('#') ? parse_whole(name.substr(1)).value_or(-1) : -1;
      const bool is_heading =
          !options.groups.empty() && &set == sets.data() && set.members.size() == 1 && is_like_heading(name);
      if (index >= 0 && index < std::ssize(variables)) {
        members.push_back(index);
      } else if (!is_heading) {
        unknown.insert(name);
      }
    }
    make_set(members);
    if (members.empty()) continue;
    named.groups.push_back(std::move(members));
    named.names.push_back(set.name);
  }
  Names labels = column_of(sets, &GeneSet::name);
  warn_of_near_twins(labels, path, "groups", warnings);
  const std::string examples = first_few({unknown.begin(), unknown.end()}, 5);
  if (named.groups.empty()) {
    const bool is_swapped = std::ranges::any_of(sets, [&](const GeneSet& set) { return places.contains(set.name); });
    refuse("no name in {} is a variable of the data; {}", path,
           is_swapped ? (options.groups.empty() ? "give each group's name, and then its variables"
                                                : "each line needs the variable first, and then its group")
                      : fmt::format("it has {}, and the data has {}", unknown.empty() ? sets[0].members[0] : examples,
                                    first_few(variables, 5)));
  }
  if (!unknown.empty())
    warnings.push_back(fmt::format("{} name(s) in {} match no variable: {}", unknown.size(), path, examples));
}

}  // namespace

NamedConstraints read_constraints(const Dataset& data, const FitOptions& options, Names& warnings) {
  NamedConstraints named;
  if (!options.has_groups() && options.require.empty() && options.exclude.empty()) return named;
  Names own;
  for (Index j = 0; j < data.partition.count(); ++j) own.push_back(data.name_of(data.partition.first() + j));
  const Names variables = gather_names(data.comm, own);
  Names chromosomes = data.variants ? gather_names(data.comm, data.variants->chromosomes) : Names();
  data.comm.agree_on_root([&] {
    if (options.has_groups()) match_groups(named, options, variables, warnings);
    Axis axis = Axis::named(variables);
    axis.annotations = origin_of(data).variable_annotations;
    if (data.variants) axis.annotations = {{"chromosome"}, [&](const std::string& /*column*/) { return chromosomes; }};
    named.required = required_variables(axis, options.require);
    named.excluded = excluded_variables(axis, options.exclude, warnings);
    if (const Indices both = positions_in(named.excluded, named.required); !both.empty())
      refuse("{} is in both `require` and `exclude`", variables[named.excluded[both[0]]]);
  });
  data.comm.bcast(named);
  data.comm.bcast(named.excluded);
  data.comm.bcast(warnings);
  return named;
}

Constraints constraints_among(const NamedConstraints& named, const Dataset& data, IndexSpan selected) {
  const auto places_of = [&](const Indices& variables) {
    return selected.empty() ? variables : positions_in(selected, variables);
  };
  Constraints constraints;
  for (std::size_t g = 0; g < named.groups.size(); ++g) {
    Indices members = places_of(named.groups[g]);
    if (members.empty()) continue;
    constraints.groups.push_back(std::move(members));
    constraints.names.push_back(named.names[g]);
  }
  if (!named.groups.empty() && !constraints.has_groups())
    refuse("the recipe leaves out every variable of the `groups`; raise `top_variables`, or loosen the filters");
  for (const Index variable : named.required) {
    Indices units = places_of({variable});
    if (units.empty()) {
      refuse("`require` names {}, which the recipe leaves out; loosen the filters", data.names_of({&variable, 1})[0]);
    }
    constraints.named_variables.push_back(units[0]);
    if (constraints.has_groups()) {
      const Index place = units[0];
      units = index_range(std::ssize(constraints.groups));
      std::erase_if(units, [&](Index g) { return !std::ranges::binary_search(constraints.groups[g], place); });
    }
    if (units.size() != 1) {
      refuse("with `groups`, a variable in `require` brings its one group, and {} is in {}",
             data.names_of({&variable, 1})[0], units.size());
    }
    constraints.required.push_back(units[0]);
  }
  make_set(constraints.required);
  return constraints;
}

}  // namespace spca
