#include "io/result_file.hpp"

#include <algorithm>
#include <cmath>
#include <unordered_map>

#include "core/checks.hpp"
#include "io/encoding.hpp"
#include "io/output_file.hpp"
#include "io/read.hpp"

namespace spca {
namespace {

/// Variables read at a time, so that no rank holds a list of all of them.
constexpr Index kBlock = Index{1} << 16;

template <class T, class Field>
std::vector<T> column_of(const Result& result, Field field) {
  std::vector<T> values;
  for (const Component& component : result.components) values.push_back(std::invoke(field, component));
  return values;
}

void write_components(h5::Writer& writer, const Result& result) {
  writer.put("cardinality", column_of<Index>(result, &Component::cardinality));
  if (std::ranges::any_of(result.components, [](const Component& c) { return c.requested_cardinality > 0; }))
    writer.put("requested_cardinality", column_of<Index>(result, &Component::requested_cardinality));
  writer.put("explained_variance", column_of<double>(result, &Component::explained_variance));
  writer.put("explained_variance_ratio", column_of<double>(result, &Component::explained_variance_ratio));
  writer.put("converged", column_of<Index>(result, &Component::converged), h5::Writer::Type::boolean);
  writer.put("iterations", column_of<Index>(result, &Component::iterations));
  if (result.components[0].upper_bound) {
    writer.put("upper_bound", column_of<double>(result, [](const Component& c) { return *c.upper_bound; }));
    writer.put("proven_optimal", column_of<Index>(result, &Component::proven_optimal), h5::Writer::Type::boolean);
  }
  if (std::ranges::any_of(result.components, [](const Component& c) { return c.gamma.has_value(); })) {
    writer.put("gamma", column_of<double>(result, [](const Component& c) { return c.gamma.value_or(0); }));
  }
}

void write_curves(h5::Writer& writer, const Result& result) {
  Indices components;
  Indices cardinalities;
  Vector variances;
  Vector errors;
  for (Index j = 0; j < std::ssize(result.components); ++j) {
    for (const CurvePoint& point : result.components[j].cross_validation) {
      components.push_back(j);
      cardinalities.push_back(point.cardinality);
      variances.push_back(point.variance);
      errors.push_back(point.standard_error);
    }
  }
  if (components.empty()) return;
  writer.put("cross_validation/component", components);
  writer.put("cross_validation/cardinality", cardinalities);
  writer.put("cross_validation/variance", variances);
  writer.put("cross_validation/standard_error", errors);
}

/// Visits the reading options that are one character, or a choice between two.
template <class Options, class Visit>
void for_each_reading_choice(Options& options, Visit&& visit) {
  visit("input_samples_in", options.samples_in);
  visit("input_separator", options.separator);
  visit("input_decimal_mark", options.decimal_mark);
  visit("input_header", options.header);
  visit("input_row_names", options.row_names);
}

void write_source(const h5::Writer& writer, const Source& source) {
  writer.attribute("input", source.path);
  if (!source.options.dataset.empty()) writer.attribute("input_dataset", source.options.dataset);
  for_each_reading_choice(source.options, [&](const char* name, const auto& choice) {
    if (choice) writer.attribute(name, static_cast<Index>(*choice));
  });
}

/// For each of this rank's variables, its place in the result.
Indices match_variables(const h5::Node& root, const Dataset& data) {
  const Communicator& comm = data.comm;
  const Index first = data.partition.first();
  Indices by_position = index_range(data.partition.count(), first);
  if (!data.has_variable_names || !root.has("variable_names")) return by_position;

  std::unordered_map<std::string_view, Index> own;
  for (Index i = 0; i < data.partition.count(); ++i) own.emplace(data.variable_names[i], i);
  Indices by_name(data.partition.count(), -1);
  bool same_order = true;
  for (Index start = 0; start < data.variables(); start += kBlock) {
    Names stored;
    comm.agree([&] { stored = root["variable_names"].read_names(start, std::min(kBlock, data.variables() - start)); });
    // A stored result may have a loom file's names with their XML escapes.
    if (data.format == "loom") std::ranges::for_each(stored, unescape_xml);
    Indices matches(stored.size());
    for (Index j = 0; j < std::ssize(stored); ++j) {
      if (data.partition.owns(start + j) && data.name_of(start + j) != stored[j]) same_order = false;
      if (const auto found = own.find(stored[j]); found != own.end()) {
        by_name[found->second] = by_name[found->second] == -1 ? start + j : -2;
        matches[j] = 1;
      }
    }
    comm.sum_each(matches);
    if (const auto absent = std::ranges::find(matches, 0); absent != matches.end()) {
      refuse("the input lacks variable {}, which {} has; give data with the same variables",
             stored[absent - matches.begin()], root.file());
    }
  }
  if (!comm.any(!same_order)) return by_position;
  if (comm.any(std::ranges::any_of(by_name, [](Index place) { return place < 0; }))) {
    refuse("the variables differ from those of {}, and repeated names cannot be matched; put them in the same order",
           root.file());
  }
  return by_name;
}

/// The entries `places` of a list, or of one row of a matrix.
Vector read_at(const h5::Node& node, const Indices& places, std::optional<Index> row = {}) {
  Indices order = index_range(std::ssize(places));
  std::ranges::sort(order, {}, [&](Index i) { return places[i]; });
  Vector values(places.size());
  for (auto next = order.begin(); next != order.end();) {
    const Index start = places[*next];
    const Index count = std::min(kBlock, places[order.back()] - start + 1);
    const Vector block = node.read_doubles(row ? h5::Slab{{*row, start}, {1, count}} : h5::Slab{{start}, {count}});
    for (; next != order.end() && places[*next] < start + count; ++next) values[*next] = block[places[*next] - start];
  }
  if (!std::isfinite(sum(values))) refuse("{} holds values that are not finite; fit again", node.place());
  return values;
}

}  // namespace

void write_result(const std::string& path, const std::string& format, const Dataset& data, const PreparedData& prepared,
                  const Result& result, const RunRecord& record) {
  OutputFile file(data.comm, path, format);
  file.on_root([&](h5::Writer& writer) {
    writer.attribute("command", record.command);
    writer.attribute("method", result.method);
    writer.attribute("eigensolver", result.eigensolver);
    writer.attribute("ranks", Index{data.comm.size()});
    writer.attribute("read_seconds", record.read_seconds);
    writer.attribute("solve_seconds", record.solve_seconds);
    writer.attribute("total_variance", result.total_variance);
    writer.attribute("centered", Index{prepared.preprocessing.center && prepared.has_samples()});
    writer.attribute("scaled", Index{prepared.preprocessing.scale});
    writer.attribute("covariance", Index{prepared.preprocessing.covariance});
    write_source(writer, record.source);
    write_components(writer, result);
    write_curves(writer, result);
    Matrix scores;
    for (const Component& component : result.components) scores.append(component.scores);
    if (scores.rows() > 0) writer.put("scores", scores);
  });
  file.put_sparse_rows("loadings", column_of<SparseVector>(result, &Component::loading), data.variables());
  file.put_joined("center", prepared.standardization.centers);
  file.put_joined("scale", prepared.standardization.scales);
  if (!prepared.preprocessing.center && prepared.has_samples()) file.put_joined("mean", prepared.standardization.means);
  file.put_variable_names(data);
  if (!result.components[0].scores.empty()) file.put_sample_names(data);
  file.commit();
}

h5::Node open_spca_file(const std::string& path, const std::string& format) {
  require_readable(path);
  h5::Node root = h5::Node::open(path);
  if (root.text_attribute("format") != format) refuse("{} is not an {} file", path, format);
  if (root.numeric_attribute("format_version") != Vector{1})
    refuse("{} is from a later version of spca; upgrade", path);
  if (root["loadings"].shape().size() != 2 || root["loadings"].size() == 0)
    refuse("{} has no matrix of loadings", path);
  return root;
}

Source stored_source(const h5::Node& root) {
  Source source{root.text_attribute("input"), {root.text_attribute("input_dataset")}};
  for_each_reading_choice(source.options, [&]<class T>(const char* name, std::optional<T>& choice) {
    const Vector stored = root.numeric_attribute(name);
    if (stored.size() == 1 && stored[0] >= 0 && stored[0] < 128) choice = static_cast<T>(static_cast<int>(stored[0]));
  });
  return source;
}

Preprocessing stored_preprocessing(const Communicator& comm, const std::string& path) {
  Preprocessing preprocessing;
  comm.agree([&] {
    const h5::Node root = open_spca_file(path, kResultFormat);
    preprocessing = {.center = root.numeric_attribute("centered") != Vector{0},
                     .scale = root.numeric_attribute("scaled") == Vector{1},
                     .covariance = root.numeric_attribute("covariance") == Vector{1}};
  });
  return preprocessing;
}

StoredModel read_model(const std::string& path, const Dataset& data) {
  h5::Node root;
  data.comm.agree([&] {
    root = open_spca_file(path, kResultFormat);
    const Index variables = root["loadings"].shape()[1];
    if (variables != data.variables()) {
      refuse("the input has {} variables and {} has {}; give data with the same variables, or see --samples-in",
             data.variables(), path, variables);
    }
  });
  const Indices places = match_variables(root, data);
  StoredModel model;
  data.comm.agree([&] {
    model.standardization = {read_at(root["center"], places), read_at(root["scale"], places),
                             read_at(root[root.has("mean") ? "mean" : "center"], places)};
    if (std::ranges::any_of(model.standardization.scales, [](double s) { return s <= 0; }))
      refuse("{} has a scale that is not positive", path);
    for (Index row = 0; row < root["loadings"].shape()[0]; ++row) {
      const Vector values = read_at(root["loadings"], places, row);
      SparseVector& loading = model.loadings.emplace_back();
      for (Index i = 0; i < std::ssize(values); ++i) {
        if (values[i] != 0) loading.push_back(data.partition.first() + i, values[i]);
      }
    }
    if (!root.has("requested_cardinality")) return;
    for (const double k : read_at(root["requested_cardinality"], index_range(std::ssize(model.loadings)))) {
      if (k < 0 || k > static_cast<double>(data.variables())) refuse("{} asks for {} non-zeros; fit again", path, k);
      model.requested_cardinalities.push_back(static_cast<Index>(k));
    }
  });
  return model;
}

}  // namespace spca
