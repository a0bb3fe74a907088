#include "io/results/result_file.hpp"

#include <algorithm>
#include <array>

#include "core/checks.hpp"
#include "io/results/output_file.hpp"
#include "io/results/stored_claim.hpp"
#include "io/results/stored_recipe.hpp"
#include "io/results/stored_result.hpp"

namespace spca {
namespace {

constexpr auto kOptionalFigures = std::to_array<std::pair<const char*, std::optional<double> Component::*>>(
    {{"gamma", &Component::gamma},
     {"mean_stability", &Component::mean_stability},
     {"absolute_deviation", &Component::absolute_deviation},
     {"recovered_variance_ratio", &Component::recovered_variance_ratio},
     {"signal_variance", &Component::signal_variance}});

/// The items in one list of every component, and the component of each.
template <class Item>
std::pair<std::vector<Item>, Indices> items_of(const Result& result, std::vector<Item> Component::*list) {
  std::vector<Item> items;
  Indices components;
  for (Index j = 0; j < std::ssize(result.components); ++j) {
    std::ranges::copy(result.components[j].*list, std::back_inserter(items));
    components.resize(items.size(), j);
  }
  return {items, components};
}

void write_components(h5::Writer& writer, const Result& result) {
  writer.put("cardinality", column_of<Index>(result.components, &Component::cardinality));
  if (std::ranges::any_of(result.components, [](const Component& c) { return c.requested_cardinality > 0; }))
    writer.put("requested_cardinality", column_of<Index>(result.components, &Component::requested_cardinality));
  writer.put("explained_variance", column_of(result.components, &Component::explained_variance));
  writer.put("explained_variance_ratio", column_of(result.components, &Component::explained_variance_ratio));
  writer.put("converged", column_of<Index>(result.components, &Component::converged), h5::Writer::Type::boolean);
  writer.put("iterations", column_of<Index>(result.components, &Component::iterations));
  if (result.components[0].upper_bound) {
    writer.put("upper_bound", column_of(result.components, [](const Component& c) { return *c.upper_bound; }));
    writer.put("proven_optimal", column_of<Index>(result.components, &Component::proven_optimal),
               h5::Writer::Type::boolean);
  }
  for (const auto& [name, field] : kOptionalFigures) {
    if (std::ranges::any_of(result.components, [at = field](const Component& c) { return (c.*at).has_value(); }))
      writer.put(name, column_of(result.components, [at = field](const Component& c) { return (c.*at).value_or(0); }));
  }
}

void write_totals(h5::Writer& writer, const Result& result) {
  if (result.subspace_variance) writer.attribute("subspace_variance", *result.subspace_variance);
  if (result.total_upper_bound) writer.attribute("total_upper_bound", *result.total_upper_bound);
  if (result.half_samples > 0) writer.attribute("half_samples", result.half_samples);
  if (result.significant_components) writer.attribute("significant_components", *result.significant_components);
  if (result.factors > 0) writer.attribute("factors", result.factors);
}

void write_panel(h5::Writer& writer, const ChosenPanel& panel) {
  writer.put("panel", panel.variables);
  writer.put("panel_share", panel.shares);
  writer.attribute("panel_model", panel.model);
  if (panel.upper_bound) writer.attribute("panel_upper_bound", *panel.upper_bound);
  if (!panel.labels.empty()) writer.attribute("labels", panel.labels);
}

/// The earliest whose readers take nothing in the file for something else.
Index format_version_of(const Result& result) {
  return result.panel || result.factors > 0 || result.claim.has_excluded ? 3 : format_version_for(result.recipe);
}

void read_totals(const StoredResult& stored, Result& result) {
  result.subspace_variance = stored.figure("subspace_variance");
  result.total_upper_bound = stored.figure("total_upper_bound");
  result.half_samples = static_cast<Index>(std::min(stored.figure("half_samples").value_or(0), 0x1p53));
  result.factors = static_cast<Index>(std::min(stored.figure("factors").value_or(0), 0x1p53));
  result.panel = stored.panel();
  if (const std::optional<double> count = stored.figure("significant_components"))
    result.significant_components = static_cast<Index>(std::min(*count, 0x1p53));
}

void write_curves(h5::Writer& writer, const Result& result) {
  const auto [points, components] = items_of(result, &Component::cross_validation);
  if (points.empty()) return;
  writer.put("cross_validation/component", components);
  writer.put("cross_validation/cardinality", column_of(points, &CurvePoint::cardinality));
  writer.put("cross_validation/variance", column_of(points, &CurvePoint::variance));
  writer.put("cross_validation/standard_error", column_of(points, &CurvePoint::standard_error));
}

void write_chosen_groups(h5::Writer& writer, const Result& result) {
  const auto [groups, components] = items_of(result, &Component::groups);
  if (groups.empty()) return;
  Indices variables;
  for (const ChosenGroup& group : groups) std::ranges::copy(group.variables, std::back_inserter(variables));
  writer.put("groups/component", components);
  writer.put("groups/name", column_of(groups, &ChosenGroup::name));
  writer.put("groups/share", column_of(groups, &ChosenGroup::share));
  writer.put("groups/size",
             column_of(groups, [](const ChosenGroup& group) { return Index{std::ssize(group.variables)}; }));
  writer.put("groups/variables", variables);
}

void write_variants(const Communicator& comm, OutputFile& file, const Variants& own) {
  if (!comm.allreduce_or(!own.positions.empty())) return;
  file.put_list<std::string>("chromosome", own.chromosomes);
  file.put_list<Index>("position", own.positions);
  file.put_list<std::string>("counted_allele", own.counted_alleles);
  file.put_list<std::string>("other_allele", own.other_alleles);
}

/// A list that the file lacks leaves its field as it was.
std::vector<Component> read_components(const StoredResult& stored, const Partition& partition) {
  std::vector<Component> components(stored.rows());
  const auto read = [&](const char* name, const std::function<void(Component&, double)>& set) {
    const Vector values = stored.figures(name);
    for (std::size_t j = 0; j < values.size(); ++j) set(components[j], values[j]);
  };
  const auto count = [&](double value, double most) {
    if (value < 0 || value > most) refuse("{} has an impossible count, {}; fit again", stored.root().file(), value);
    return static_cast<Index>(value);
  };
  const auto variables = static_cast<double>(stored.variables());
  read("cardinality", [&](Component& c, double value) { c.cardinality = count(value, variables); });
  read("requested_cardinality", [&](Component& c, double value) { c.requested_cardinality = count(value, variables); });
  read("iterations", [&](Component& c, double value) { c.iterations = count(value, 0x1p53); });
  read("explained_variance", [](Component& c, double value) { c.explained_variance = value; });
  read("explained_variance_ratio", [](Component& c, double value) { c.explained_variance_ratio = value; });
  read("converged", [](Component& c, double value) { c.converged = value != 0; });
  for (const auto& [name, field] : kOptionalFigures)
    read(name, [at = field](Component& c, double value) { c.*at = value; });
  read("upper_bound", [](Component& c, double value) { c.upper_bound = value; });
  read("proven_optimal", [](Component& c, double value) { c.proven_optimal = value != 0; });
  std::vector<std::vector<ChosenGroup>> groups = stored.chosen_groups();
  for (Index j = 0; j < stored.rows(); ++j) {
    components[j].groups = std::move(groups[j]);
    components[j].stability = stored.stability(j, partition.first(), partition.count());
    components[j].covariances = stored.covariances(j, partition.first(), partition.count());
    components[j].loading = stored.loading(j, partition.first(), partition.count());
    if (stored.samples() > 0) components[j].scores = stored.scores(j);
    components[j].cross_validation = stored.cross_validation(j);
  }
  return components;
}

}  // namespace

void write_source(h5::Writer& writer, const Source& source) {
  writer.attribute("input", source.path);
  if (!source.more_paths.empty()) writer.put("more_inputs", source.more_paths);
  if (!source.options.dataset.empty()) writer.attribute("input_dataset", source.options.dataset);
  for_each_reading_choice(source.options, [&](const char* name, const auto& choice) {
    if (choice) writer.attribute(name, static_cast<Index>(*choice));
  });
  if (!source.options.name_by.empty()) writer.attribute("input_name_by", source.options.name_by);
  if (!source.options.annotations.empty()) writer.attribute("input_annotations", source.options.annotations);
  if (!source.options.known_layouts) writer.attribute("input_layout", "plain");
  for_each_list(source.options.selection, [&](const char* name, const Names& patterns) {
    if (!patterns.empty()) writer.put(name, patterns);
  });
}

void write_result(const Communicator& comm, const std::string& path, const Result& result) {
  const Recipe& recipe = result.recipe;
  OutputFile file(comm, path, result.is_path ? kPathFormat : kResultFormat, format_version_of(result));
  file.on_root([&](h5::Writer& writer) {
    writer.attribute("command", result.command);
    if (!result.options.empty()) writer.put("options", result.options);
    writer.attribute("method", result.method);
    writer.attribute("eigensolver", result.eigensolver);
    writer.attribute("ranks", Index{comm.size()});
    writer.attribute("read_seconds", result.source.read_seconds);
    writer.attribute("solve_seconds", result.solve_seconds);
    writer.attribute("total_variance", result.total_variance);
    writer.attribute("route", result.route == Route::tall ? "tall" : "columns");
    write_source(writer, result.source);
    write_components(writer, result);
    write_totals(writer, result);
    write_claim(writer, result.claim);
    write_curves(writer, result);
    write_chosen_groups(writer, result);
    if (result.panel) write_panel(writer, *result.panel);
    Matrix scores;
    for (const Component& component : result.components) scores.append(component.scores);
    if (scores.rows() > 0) writer.put("scores", scores);
    if (!result.sample_families.empty()) writer.put("sample_families", result.sample_families);
  });
  const Index variables = comm.allreduce_sum(std::ssize(recipe.centers));
  file.put_sparse_rows("loadings", column_of(result.components, &Component::loading), variables);
  if (result.half_samples > 0)
    file.put_sparse_rows("stability", column_of(result.components, &Component::stability), variables);
  if (comm.allreduce_or(
          std::ranges::any_of(result.components, [](const Component& c) { return c.covariances.size() > 0; })))
    file.put_sparse_rows("covariances", column_of(result.components, &Component::covariances), variables);
  write_recipe(comm, file, recipe);
  if (result.pending_scores) file.put_scores(*result.pending_scores);
  // Only rank 0's list counts, as for all that is the same on every rank.
  const auto own_names = std::span(result.sample_names).first(comm.is_root() ? result.sample_names.size() : 0);
  const bool has_pending_names = result.pending_scores && !result.pending_scores->names.empty();
  file.put_names(result.variable_names, has_pending_names ? result.pending_scores->names.share(comm) : own_names);
  write_variants(comm, file, result.variants);
  file.commit();
}

Result read_result(const Communicator& comm, const std::string& path) {
  Result result;
  comm.agree([&] {
    result.is_path = format_of_file(path) == kPathFormat;
    const StoredResult stored(path, result.is_path ? kPathFormat : kResultFormat);
    const h5::Node& root = stored.root();
    const Partition partition = Partition::even(comm, stored.variables());
    result.method = root.text_attribute("method");
    result.eigensolver = root.text_attribute("eigensolver");
    result.components = read_components(stored, partition);
    result.total_variance = sum(root.numeric_attribute("total_variance"));
    read_totals(stored, result);
    result.claim = read_claim(stored);
    result.recipe = read_recipe(stored, partition);
    if (root.has("variable_names"))
      result.variable_names = stored.variable_names(index_range(partition.count(), partition.first()));
    if (root.has("sample_names")) result.sample_names = stored.sample_names();
    result.sample_families = stored.sample_families();
    if (stored.has_variants()) result.variants = stored.variants(partition.first(), partition.count());
    result.source = stored.source();
    result.solve_seconds = sum(root.numeric_attribute("solve_seconds"));
    result.route = root.text_attribute("route") == "tall" ? Route::tall : Route::columns;
    result.command = root.text_attribute("command");
    if (root.has("options")) result.options = root["options"].read_names();
  });
  return result;
}

}  // namespace spca
