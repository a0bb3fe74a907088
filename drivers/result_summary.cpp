#include "result_summary.hpp"

#include <fmt/format.h>

#include <cmath>
#include <nlohmann/json.hpp>

#include "input.hpp"
#include "spca/process.hpp"
#include "world.hpp"

namespace spca::cli {
namespace {

constexpr Index kNamesInText = 10;
constexpr Index kNamesInJson = 50;
constexpr Index kNamesOfBetter = 1000;

struct GapAdvice {
  const char* name;
  const char* advice;
};

GapAdvice advice_on(OpenGap gap) {
  switch (gap) {
    case OpenGap::as_asked:
      return {"as asked", ", as asked"};
    case OpenGap::needs_time:
      return {"needs time", "; more time may narrow this, but not more ranks"};
    case OpenGap::needs_time_or_ranks:
      return {"needs time or ranks", "; more time or more ranks may narrow this"};
    case OpenGap::stalled:
      return {"stalled", "; the bounds have stalled, so more time would add little"};
    case OpenGap::beaten:
      return {"beaten", "; the proof is finished, and found a better component"};
    case OpenGap::unknown:
      break;
  }
  return {nullptr, ""};
}

Json component_figures(const Result& result, Index j) {
  const Component& component = result.components[j];
  Json json{{"cardinality", component.cardinality},
            {"explained_variance", component.explained_variance},
            {"explained_variance_ratio", component.explained_variance_ratio},
            {"converged", component.converged},
            {"iterations", component.iterations}};
  if (component.requested_cardinality > 0) json["requested_cardinality"] = component.requested_cardinality;
  if (component.recovered_variance_ratio) json["recovered_variance_ratio"] = *component.recovered_variance_ratio;
  if (component.signal_variance) json["signal_variance"] = *component.signal_variance;
  if (component.gamma) json["gamma"] = *component.gamma;
  if (component.absolute_deviation) json["absolute_deviation"] = *component.absolute_deviation;
  if (component.mean_stability) json["mean_stability"] = *component.mean_stability;
  if (component.upper_bound) {
    json["upper_bound"] = *component.upper_bound;
    json["proven_optimal"] = component.proven_optimal;
    json["bound_cardinality"] = result.claim.sizes[j];
    if (const char* name = advice_on(component.open_gap).name) json["open_gap"] = name;
  }
  return json;
}

/// What follows a component's figures in a table.
std::string remarks(const Result& result, Index j) {
  const Component& component = result.components[j];
  std::string text = component.gamma ? fmt::format("  gamma {:.6g}", *component.gamma) : "";
  if (component.signal_variance) text += fmt::format("  signal {:.6g}", *component.signal_variance);
  if (component.absolute_deviation) text += fmt::format("  absolute deviation {:.6g}", *component.absolute_deviation);
  if (component.mean_stability)
    text += fmt::format("  stability {:.0f}%", std::floor(100 * *component.mean_stability + 1e-9));
  if (!component.upper_bound) return text;
  return text + "  " + describe_proof(result, j) + advice_on(component.open_gap).advice;
}

Json leading_variables(const Data& data, const SparseVector& loading, Index count) {
  const SparseVector leading = largest_entries(data, loading, count);
  const Names names = data.names_of(leading.indices);
  Json json = Json::array();
  for (Index j = 0; j < leading.size(); ++j) {
    json.push_back({{"name", names[j]}, {"index", leading.indices[j]}, {"loading", leading.values[j]}});
  }
  return json;
}

Json describe_component(const Data& data, const Result& result, Index j) {
  const Component& component = result.components[j];
  Json json = component_figures(result, j);
  json["leading_variables"] = leading_variables(data, component.loading, kNamesInJson);
  if (component.mean_stability) {
    for (Json& variable : json["leading_variables"])
      variable["stability"] = sum_over_ranks(component.stability.at(variable["index"]));
  }
  for (const ChosenGroup& group : component.groups)
    json["groups"].push_back({{"name", group.name}, {"variables", group.variables.size()}, {"share", group.share}});
  for (const CurvePoint& point : component.cross_validation) {
    json["cross_validation"].push_back(
        {{"cardinality", point.cardinality}, {"variance", point.variance}, {"standard_error", point.standard_error}});
  }
  if (component.better_variance > 0) {
    json["better"] = {{"explained_variance", component.better_variance},
                      {"variables", leading_variables(data, component.better_loading, kNamesOfBetter)}};
  }
  return json;
}

std::string better_line(const Json& better, std::size_t number, const Result& result) {
  std::string text =
      fmt::format("\nA better component {}{} has {} {:.6g}:", number,
                  result.claim.is_wider_than_fit ? ", if any signs are allowed," : "",
                  result.factors > 0 ? "signal" : "variance", better["explained_variance"].get<double>());
  for (const Json& variable : better["variables"])
    text += fmt::format("{}{}", text.ends_with(':') ? ' ' : ',', printable(variable["name"]));
  return text + "\n";
}

std::string component_table(const Result& result) {
  std::string text = "component  non-zeros      variance    share  cumulative\n";
  double cumulative = 0;
  for (std::size_t j = 0; j < result.components.size(); ++j) {
    const Component& component = result.components[j];
    cumulative += component.explained_variance_ratio;
    text += fmt::format("{:>9}  {:>9}  {:>12.6g}  {:>6.2f}%  {:>9.2f}%", j + 1, component.cardinality,
                        component.explained_variance, 100 * component.explained_variance_ratio, 100 * cumulative);
    text += remarks(result, static_cast<Index>(j)) + "\n";
  }
  return text;
}

std::string leading_line(const Json& component) {
  const Index cardinality = component["cardinality"];
  std::string text = cardinality == 0 ? " (empty)" : "";
  for (Index j = 0; j < std::min(cardinality, kNamesInText); ++j) {
    const Json& variable = component["leading_variables"][j];
    text +=
        fmt::format("{} {} {:+.3f}", j == 0 ? "" : ",", printable(variable["name"]), variable["loading"].get<double>());
    if (variable.contains("stability")) text += fmt::format(" ({:.0f}%)", 100 * variable["stability"].get<double>());
  }
  return cardinality > kNamesInText ? text + fmt::format(", and {} more", cardinality - kNamesInText) : text;
}

std::string places_line(const Names& places) {
  std::string text;
  for (const std::string& place : places) text += (text.empty() ? " " : "\n     ") + printable(place);
  return text;
}

std::string groups_line(const std::vector<ChosenGroup>& groups) {
  const Index count = std::ssize(groups);
  std::string text = count == 0 ? "" : "     groups:";
  for (Index g = 0; g < std::min(count, kNamesInText); ++g)
    text += fmt::format("{} {} {:.0f}%", g == 0 ? "" : ",", printable(groups[g].name), 100 * groups[g].share);
  if (count > kNamesInText) text += fmt::format(", and {} more", count - kNamesInText);
  return count == 0 ? text : text + "\n";
}

/// What holds for the components together.
std::string closing_lines(const Result& result, Json& json) {
  std::string text;
  if (result.significant_components) {
    json["significant_components"] = *result.significant_components;
    text += *result.significant_components == 0
                ? "No component explains more than one does in permuted data.\n"
                : fmt::format("{} component(s) explain more than one does in permuted data.\n",
                              *result.significant_components);
  }
  if (result.factors > 0) json["factors"] = result.factors;
  if (result.half_samples > 0) {
    json["half_samples"] = result.half_samples;
    text += fmt::format("In brackets is the share of {} half-samples in which a variable was found again.\n",
                        result.half_samples);
  }
  if (result.subspace_variance) {
    json["subspace_variance"] = *result.subspace_variance;
    text +=
        fmt::format("The loadings are orthogonal, and their subspace holds a {} of {:.6g}, or {:.2f}% of the total.\n",
                    result.factors > 0 ? "signal" : "variance", *result.subspace_variance,
                    100 * *result.subspace_variance / result.total_variance);
  }
  if (result.total_upper_bound) json["total_upper_bound"] = *result.total_upper_bound;
  for (const std::string& sentence : describe_claim(result)) text += printable(sentence) + "\n";
  return text.empty() ? text : "\n" + text;
}

/// Whether most of the total's gap remains even if each component is taken at its own bound. The search never sought
/// it.
bool may_gain_jointly(const FitOptions& options, const Result& result) {
  constexpr double kLeastGap = 0.02;
  if (!result.total_upper_bound || result.subspace_variance || options.joint || options.min_angle.value_or(90) < 90)
    return false;
  double total = 0;
  double own_gaps = 0;
  for (const Component& component : result.components) {
    total += component.objective();
    own_gaps += component.upper_bound.value() - component.objective();
  }
  return *result.total_upper_bound - total > std::max(kLeastGap * total, 2 * own_gaps);
}

Json run_figures(const Data& data, const Result& result) {
  Names warnings = after_reading(data, result.warnings);
  std::ranges::transform(warnings, warnings.begin(), with_flags);
  return {{"method", result.method},
          {"samples", data.samples()},
          {"variables", data.variables()},
          {"ranks", rank_count()},
          {"instruction_set", process::active_instruction_set()},
          {"route", result.route == Route::tall ? "tall" : "columns"},
          {"eigensolver", result.eigensolver},
          {"read_seconds", result.source.read_seconds},
          {"solve_seconds", result.solve_seconds},
          {"total_variance", result.total_variance},
          {"warnings", warnings}};
}

Index variables_in_use(const Data& data, const Result& result) {
  const Index selected = sum_over_ranks(std::ranges::count(result.recipe.selected, true));
  return selected > 0 ? selected : data.variables();
}

/// The first variables one by one, and then the others by their names alone.
std::string panel_table(const Data& data, const ChosenPanel& panel, Json& json) {
  constexpr std::size_t kRows = 20;
  constexpr std::size_t kNames = 100;
  const Names names = data.names_of(panel.variables);
  std::string text = "rank      adds  predicted  variable\n";
  std::string others;
  for (std::size_t i = 0; i < names.size(); ++i) {
    json["panel"].push_back({{"name", names[i]}, {"index", panel.variables[i]}, {"share", panel.shares[i]}});
    if (i >= kRows && i < kNames) others += (others.empty() ? "then " : ", ") + printable(names[i]);
    if (i >= kRows) continue;
    text += fmt::format("{:>4}  {:>7.2f}%  {:>8.2f}%  {}\n", i + 1,
                        100 * (panel.shares[i] - (i > 0 ? panel.shares[i - 1] : 0)), 100 * panel.shares[i],
                        printable(names[i]));
  }
  if (names.size() > kNames)
    others += fmt::format(", and {} more, which spca export --panel lists", names.size() - kNames);
  json["panel_model"] = panel.model;
  if (panel.upper_bound) json["panel_upper_bound"] = *panel.upper_bound;
  return text + others + (others.empty() ? "\n" : "\n\n");
}

std::string heading(const Data& data, const Result& result) {
  std::string recipe = printable(describe_recipe(result.recipe));
  if (const Index used = variables_in_use(data, result); used < data.variables())
    recipe += fmt::format(" ({} variables in use)", used);
  return fmt::format("{} x {} matrix; method {}; {} rank(s), {}; {:.2f} s\n{}\n", data.samples(), data.variables(),
                     result.method, rank_count(), process::active_instruction_set(),
                     result.source.read_seconds + result.solve_seconds,
                     recipe.empty() ? "" : "Recipe: " + recipe + "\n");
}

}  // namespace

void print_path(const Invocation& call, const Data& data, const Result& result) {
  Json json = run_figures(data, result);
  std::string text = heading(data, result) + "non-zeros      variance    share\n";
  const Index count = std::ssize(result.components);
  for (Index k = 1, next_shown = 1; k <= count; ++k) {
    const Component& point = result.components[k - 1];
    json["path"].push_back(component_figures(result, k - 1));
    if (k < next_shown && k < count) continue;
    next_shown += k < 10 ? 1 : k / 4;
    text += fmt::format("{:>9}  {:>12.6g}  {:>6.2f}%{}\n", point.cardinality, point.explained_variance,
                        100 * point.explained_variance_ratio, remarks(result, k - 1));
  }
  text += closing_lines(result, json);
  call.console.warn(after_reading(data, result.warnings));
  call.console.summary(json, text);
}

void print_result(const Invocation& call, const Data& data, const Result& result) {
  Json json = run_figures(data, result);
  std::string text = heading(data, result);
  if (result.panel) text += panel_table(data, *result.panel, json);
  text += component_table(result);
  for (const std::string& sentence : describe_shares(result, variables_in_use(data, result))) text += sentence + "\n";
  text += "\n";
  for (Index j = 0; j < std::ssize(result.components); ++j) {
    json["components"].push_back(describe_component(data, result, j));
    const Names places = describe_place(data, result.components[j].loading);
    if (!places.empty()) json["components"].back()["places"] = places;
    const bool lists_names = places.empty() || result.components[j].cardinality <= kNamesInText;
    text +=
        fmt::format("{:>3}:{}\n", j + 1, lists_names ? leading_line(json["components"].back()) : places_line(places));
    text += groups_line(result.components[j].groups);
  }
  for (std::size_t j = 0; j < result.components.size(); ++j) {
    if (json["components"][j].contains("better")) text += better_line(json["components"][j]["better"], j + 1, result);
  }
  text += closing_lines(result, json);
  if (call.command == "fit" && may_gain_jointly(call.settings().fit, result))
    text +=
        "Each component was chosen for itself, and their own gaps are only a small part of that; --joint may raise the "
        "total.\n";
  call.console.warn(after_reading(data, result.warnings));
  call.console.summary(json, text);
}

}  // namespace spca::cli
