#include "options/plan.hpp"

#include <fmt/ranges.h>

#include <algorithm>

#include "core/limits.hpp"
#include "core/thresholds.hpp"
#include "methods/catalog.hpp"
#include "options/conflicts.hpp"
#include "options/table.hpp"

namespace spca {
namespace {

void check_ranges(const Settings& settings) {
  for (const options::Row& row : options::table()) {
    if (row.field.check) row.field.check(settings, row.long_name());
  }
}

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

void check_lengths(const FitOptions& options) {
  const Index count = component_count(options);
  for (const auto& [length, option] : {std::pair(std::ssize(options.cardinality), "`cardinality`"),
                                       {std::ssize(options.gamma), "`gamma`"},
                                       {std::ssize(options.weights), "`weights`"}}) {
    if (length > 1 && length != count)
      refuse("{} lists {} values for {} component(s); give one, or one for each", option, length, count);
  }
}

}  // namespace

void check_request(std::string_view command, const Settings& settings, bool has_genotypes) {
  const bool is_fit = command == "fit" || command == "path";
  const int ways = sparsity_settings(settings.fit);
  if (is_fit && (ways > 1 || (ways == 0 && !has_no_negative_loading(settings.fit))))
    refuse("set the sparsity with one of `cardinality`, `gamma` and `variance_target`");
  check_ranges(settings);
  Settings checked = settings;
  if (!is_fit) checked.fit = {};
  check_conflicts({command, checked, has_genotypes});
  check_honoured(checked);
  check_lengths(checked.fit);
  if (command == "path" && (settings.fit.cardinality.size() != 1 || component_count(settings.fit) != 1))
    refuse("a path has one component, and one largest cardinality");
}

Plan make_plan(std::string_view command, const Settings& settings, const Dataset& data) {
  check_request(command, settings, data.variants.has_value());
  const Preprocessing recipe = resolved(settings.run.preprocessing);
  const Route asked = settings.run.execution.route;
  const Index kept = std::min(data.variables(), recipe.top_variables.value_or(data.variables()));
  if (asked == Route::tall) {
    require_square_order(kept, "`route=tall`", "lower `top_variables`, or use `route=columns`");
    return {Route::tall, true};
  }
  // A stream can leave variables out before they take any memory.
  const bool is_left_in_file = data.stream && !cleans(recipe);
  const bool must_stream = changes_rows(recipe) || (is_left_in_file && recipe.top_variables);
  // Dense values that are already in memory are reduced where they lie.
  const bool may_stream = must_stream || is_left_in_file || (!cleans(recipe) && data.storage->is_sparse());
  const auto needs_values = [](const Step* step) { return step->select_in_storage != nullptr; };
  const bool needs_columns = asked == Route::columns || recipe.covariance || recipe.about_medians ||
                             std::ranges::any_of(steps_of(recipe), needs_values);
  const bool is_tall =
      kept <= thresholds().known_gram && data.samples() >= std::max(thresholds().tall_samples, 2 * kept);
  if (is_tall && may_stream && !needs_columns) return {Route::tall, true};
  return {Route::columns, must_stream};
}

}  // namespace spca
