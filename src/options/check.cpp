#include "options/check.hpp"

#include <fmt/ranges.h>

#include "methods/catalog.hpp"
#include "options/table.hpp"
#include "recipe/steps.hpp"

namespace spca {
namespace {

/// An option that no method claims is honoured by all.
void check_honoured(const Settings& settings) {
  const std::string_view chosen = chosen_method(settings.fit).name;
  for (const options::Row& row : options::table()) {
    if (row.role != options::kShapesResult || row.field.identity(settings).empty()) continue;
    std::vector<std::string_view> able;
    for (const MethodInfo& method : method_catalog()) {
      if (method.name == row.method || method.takes(row.long_name())) able.push_back(method.name);
    }
    if (able.empty() || std::ranges::count(able, chosen) > 0) continue;
    refuse("method {} cannot honour {}; leave it out, or set `method` to one of: {}", chosen,
           options::mention(row.long_name()), fmt::join(able, ", "));
  }
}

void check_combinations(const FitOptions& options) {
  const MethodInfo& method = chosen_method(options);
  const Index count = component_count(options);
  if ((options.bound || options.time_limit) && !options.certify) refuse("`bound` and `time_limit` need `certify`");
  if (options.gap && !options.certify) refuse("`gap` needs `certify`");
  if ((options.max_cardinality || options.folds) && !options.choose_cardinality)
    refuse("`max_cardinality` and `folds` need `cardinality=auto`");
  if (options.choose_cardinality && method.solve == nullptr && count > 1) {
    refuse("`cardinality=auto` takes a component at a time, and method {} finds them together; give numbers",
           method.name);
  }
  if (options.min_angle && !options.nonnegative) refuse("`min_angle` needs `nonnegative`");
  if (options.min_angle.value_or(90) < 90 && options.joint) refuse("`joint` cannot keep `min_angle`; leave one out");
  const auto require_length = [&](Index length, const char* option) {
    if (length > 1 && length != count)
      refuse("{} lists {} values for {} component(s); give one, or one for each", option, length, count);
  };
  require_length(std::ssize(options.cardinality), "`cardinality`");
  require_length(std::ssize(options.gamma), "`gamma`");
  require_length(std::ssize(options.weights), "`weights`");
}

struct Asked {
  const char* name;
  bool is_set;
};

void refuse_together(const std::vector<Asked>& some, const std::vector<Asked>& others) {
  const auto first = std::ranges::find_if(some, &Asked::is_set);
  const auto second = std::ranges::find_if(others, &Asked::is_set);
  if (first != some.end() && second != others.end())
    refuse("{} cannot be combined with {}; leave one out", first->name, second->name);
}

void check_structure(const FitOptions& options) {
  const Asked orthogonal{"`orthogonal`", options.orthogonal && !options.shared_support};
  const Asked shared{"`shared_support`", options.shared_support};
  const Asked groups{"`groups`", options.has_groups()};
  const Asked require{"`require`", !options.require.empty()};
  const Asked robust{"`robust`", options.robust};
  const Asked count{"`components=auto`", options.choose_components};
  const Asked target{"`variance_target`", options.variance_target.has_value()};
  const Asked chosen{"`cardinality=auto`", options.choose_cardinality};
  const Asked penalty{"`gamma`", !options.gamma.empty()};
  const Asked joint{"`joint`", options.joint};
  refuse_together({orthogonal, shared, groups, require, robust}, {target, penalty, chosen, joint});
  refuse_together({orthogonal, shared, groups, require}, {{"`nonnegative`", options.nonnegative}, robust});
  refuse_together({orthogonal, shared}, {{"`deflation`", options.deflation.has_value()}});
  refuse_together({orthogonal}, {groups, require});
  refuse_together({robust},
                  {count, {"`certify`", options.certify}, {"`min_angle`", options.min_angle.value_or(90) < 90}});
  refuse_together({count}, {target,
                            penalty,
                            {"a `method` other than auto", options.method != Method::automatic},
                            {"a number of `components`", options.components.has_value()},
                            {"a list for `cardinality`", options.cardinality.size() > 1}});
  refuse_together({{"a file of `groups`", !options.groups.empty()}},
                  {{"groups in memory", !options.given_groups.empty()}});
  const auto& sizes = options.cardinality;
  if (options.shared_support && std::ranges::adjacent_find(sizes, std::not_equal_to<>()) != sizes.end())
    refuse("with `shared_support` all components have the same variables, so give one `cardinality`");
}

}  // namespace

void check_ranges(const Settings& settings) {
  for (const options::Row& row : options::table()) {
    if (row.field.check) row.field.check(settings, row.long_name());
  }
  check_recipe(settings.run.preprocessing);
  if (settings.run.checkpoint.wall_time && settings.run.checkpoint.path.empty())
    refuse("`wall_time` needs `checkpoint`, the file where the progress goes");
}

void check_options(const FitOptions& options) {
  const int ways = sparsity_settings(options);
  if (ways > 1 || (ways == 0 && !options.nonnegative))
    refuse("set the sparsity with one of `cardinality`, `gamma` and `variance_target`");
  Settings settings;
  settings.fit = options;
  check_ranges(settings);
  check_structure(options);
  check_honoured(settings);
  check_combinations(options);
}

}  // namespace spca
