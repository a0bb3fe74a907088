#include "io/results/stored_result.hpp"

#include <algorithm>
#include <cmath>

#include "core/checks.hpp"
#include "core/ties.hpp"
#include "io/text/text_source.hpp"

namespace spca {
namespace {

/// A row of loadings is stored dense, and no more of it than this is held.
constexpr Index kValuesAtOnce = Index{1} << 16;

/// Scattered items of a list, of which read(first, count) gives a run.
template <class Read>
auto read_scattered(IndexSpan places, const Read& read) {
  // Items so near are quicker in one read than in two.
  constexpr Index kLongestRun = 1024;
  decltype(read(0, 0)) items(places.size());
  Indices order = index_range(std::ssize(places));
  const auto place_of = [&](Index i) { return places[i]; };
  std::ranges::sort(order, {}, place_of);
  for (auto next = order.begin(); next != order.end();) {
    const Index first = places[*next];
    const auto end = std::ranges::lower_bound(next, order.end(), first + kLongestRun, {}, place_of);
    const auto run = read(first, places[*(end - 1)] + 1 - first);
    for (; next != end; ++next) items[*next] = run[places[*next] - first];
  }
  return items;
}

h5::Node open_spca_file(const std::string& path, const std::string& format) {
  require_readable(path);
  h5::Node root = h5::Node::open(path);
  if (root.text_attribute("format") == kScoresFormat && format != kScoresFormat)
    refuse("{} is not an {} file: it has only scores; give the result that they were computed from", path, format);
  if (root.text_attribute("format") != format) refuse("{} is not an {} file", path, format);
  if (const Vector version = root.numeric_attribute("format_version");
      version != Vector{1} && version != Vector{2} && version != Vector{3})
    refuse("{} is from a later version of spca; upgrade", path);
  const char* matrix = format == kScoresFormat ? "scores" : "loadings";
  if (root[matrix].shape().size() != 2 || root[matrix].size() == 0) refuse("{} has no matrix of {}", path, matrix);
  return root;
}

}  // namespace

std::string format_of_file(const std::string& path) {
  require_readable(path);
  return h5::Node::open(path).text_attribute("format");
}

StoredResult::StoredResult(const std::string& path, const std::string& format)
    : root_(open_spca_file(path, format)),
      rows_(format == kScoresFormat ? root_["scores"].shape()[1] : root_["loadings"].shape()[0]),
      variables_(format == kScoresFormat ? 0 : root_["loadings"].shape()[1]) {}

StoredResult StoredResult::with_scores(const std::string& path) {
  return {path, format_of_file(path) == kScoresFormat ? kScoresFormat : kResultFormat};
}

Source StoredResult::source() const {
  Source source{root_.text_attribute("input"),
                {root_.text_attribute("input_dataset")},
                sum(root_.numeric_attribute("read_seconds"))};
  for_each_reading_choice(source.options, [&]<class T>(const char* name, std::optional<T>& choice) {
    const Vector stored = root_.numeric_attribute(name);
    if (stored.size() == 1 && stored[0] >= 0 && stored[0] < 128) choice = static_cast<T>(static_cast<int>(stored[0]));
  });
  if (root_.has("more_inputs")) source.more_paths = root_["more_inputs"].read_names();
  source.options.known_layouts = root_.text_attribute("input_layout") != "plain";
  source.options.name_by = root_.text_attribute("input_name_by");
  source.options.annotations = root_.text_attribute("input_annotations");
  for_each_list(source.options.selection, [&](const char* name, Names& patterns) {
    if (root_.has(name)) patterns = root_[name].read_names();
  });
  source.options.selection.is_symmetric = preprocessing().covariance;
  return source;
}

Preprocessing StoredResult::preprocessing() const {
  const auto is_set = [&](const char* name) { return root_.numeric_attribute(name) == Vector{1}; };
  Preprocessing steps{.center = root_.numeric_attribute("centered") != Vector{0},
                      .scale = is_set("scaled"),
                      .covariance = is_set("covariance"),
                      .normalize_to_median = is_set("normalized_to_median"),
                      .annotations = root_.text_attribute("annotations")};
  if (const double total = sum(root_.numeric_attribute("sample_total")); total > 0 && !steps.normalize_to_median)
    steps.normalize = total;
  for (const double limit : root_.numeric_attribute("maf")) steps.maf = limit;
  for (const double limit : root_.numeric_attribute("max_missing")) steps.max_missing = limit;
  if (const std::optional<double> count = figure("min_samples"))
    steps.min_samples = static_cast<Index>(std::min(*count, 0x1p53));
  steps.clip = figure("clip");
  if (root_.has("retained")) steps.retained = variable_list("retained");
  if (root_.has_attribute("prune"))
    steps.prune = {sum(root_.numeric_attribute("prune")), sum(root_.numeric_attribute("prune_window"))};
  if (root_.text_attribute("scale_by") == "allele-frequency") steps.scale_by = ScaleBy::allele_frequency;
  if (is_set("log1p")) steps.log1p = true;
  steps.about_medians = is_set("about_medians");
  steps.sample_weights = root_.text_attribute("sample_weights");
  if (const auto* name = std::ranges::find(kMissingNames, root_.text_attribute("missing")); name != kMissingNames.end())
    steps.missing = static_cast<Missing>(name - kMissingNames.begin());
  if (root_.text_attribute("scale_by") == "pareto") steps.scale_by = ScaleBy::pareto;
  if (root_.has("missing_values")) steps.missing_values = finite_values("missing_values");
  steps.max_missing_per_sample = figure("max_missing_per_sample");
  for_each_recipe_flag(steps, [&](const char* name, bool& flag) { flag = is_set(name); });
  steps.batch = root_.text_attribute("batch");
  if (root_.has("categorical")) steps.categorical = root_["categorical"].read_names();
  if (is_set("counts")) {
    // What `counts` would otherwise turn on was turned off in the fit.
    steps.counts = true;
    steps.log1p = is_set("log1p");
    if (!steps.normalize && !steps.normalize_to_median) steps.normalize = 0;
  }
  if (const double count = sum(root_.numeric_attribute("top_variables")); count >= 1 && count <= 0x1p53) {
    steps.top_variables = static_cast<Index>(count);
    steps.rank_by = root_.text_attribute("rank_by") == "dispersion" ? RankBy::dispersion : RankBy::variance;
  }
  if (root_.has("covariates")) {
    steps.covariates = root_["covariates/name"].read_names();
    steps.covariates.erase(std::unique(steps.covariates.begin(), steps.covariates.end()), steps.covariates.end());
  }
  return steps;
}

h5::Node StoredResult::with_shape(const std::string& name, const Indices& shape) const {
  h5::Node node = root_[name];
  if (node.shape() != shape) refuse("{} does not match the loadings", node.place());
  return node;
}

Vector StoredResult::finite_values(const std::string& name, const h5::Slab& slab) const {
  Vector values = root_[name].read_doubles(slab);
  if (!std::ranges::all_of(values, [](double value) { return std::isfinite(value); }))
    refuse("{} holds values that are not finite; fit again", root_[name].place());
  return values;
}

Index StoredResult::samples() const {
  if (!root_.has("scores")) return 0;
  const Indices shape = root_["scores"].shape();
  if (shape.size() != 2 || shape[1] != rows_) refuse("{} does not match the loadings", root_["scores"].place());
  return shape[0];
}

Vector StoredResult::figures(const std::string& name) const {
  return root_.has(name) ? required_figures(name) : Vector();
}

Vector StoredResult::required_figures(const std::string& name) const {
  with_shape(name, {rows_});
  return finite_values(name);
}

Vector StoredResult::by_variable(const std::string& name, Index first, Index count) const {
  with_shape(name, {variables_});
  return count == 0 ? Vector() : finite_values(name, {{first}, {count}});
}

std::optional<double> StoredResult::figure(const char* attribute) const {
  const Vector values = root_.numeric_attribute(attribute);
  if (values.empty()) return std::nullopt;
  if (values.size() > 1 || !(values[0] >= 0 && std::isfinite(values[0])))
    refuse("{} has an impossible {}; fit again", root_.file(), attribute);
  return values[0];
}

SparseVector StoredResult::loading(Index row, Index first, Index count) const {
  return sparse_row("loadings", row, first, count);
}

SparseVector StoredResult::stability(Index row, Index first, Index count) const {
  return sparse_row("stability", row, first, count);
}

SparseVector StoredResult::covariances(Index row, Index first, Index count) const {
  return sparse_row("covariances", row, first, count);
}

SparseVector StoredResult::sparse_row(const char* matrix, Index row, Index first, Index count) const {
  if (!root_.has(matrix)) return {};
  with_shape(matrix, {rows_, variables_});
  SparseVector nonzeros;
  for (const Index end = first + count; first < end; first += kValuesAtOnce) {
    const Vector block = finite_values(matrix, {{row, first}, {1, std::min(kValuesAtOnce, end - first)}});
    for (Index i = 0; i < std::ssize(block); ++i) {
      if (block[i] != 0) nonzeros.push_back(first + i, block[i]);
    }
  }
  return nonzeros;
}

SparseVector StoredResult::ranked_loading(Index row) const {
  const SparseVector whole = loading(row, 0, variables_);
  Vector magnitudes = whole.values;
  for (double& value : magnitudes) value = std::abs(value);
  const Indices order = descending_order(magnitudes);
  return {select(whole.indices, order), select(whole.values, order)};
}

Vector StoredResult::scores(Index row) const {
  if (samples() == 0) refuse("{} has no scores, because its input was a covariance matrix", root_.file());
  return finite_values("scores", {{0, row}, {samples(), 1}});
}

std::vector<CurvePoint> StoredResult::cross_validation(Index row) const {
  if (!root_.has("cross_validation")) return {};
  const Indices rows = root_["cross_validation/component"].read_indices();
  const Indices cardinalities = root_["cross_validation/cardinality"].read_indices();
  const Vector variances = finite_values("cross_validation/variance");
  const Vector errors = finite_values("cross_validation/standard_error");
  if (cardinalities.size() != rows.size() || variances.size() != rows.size() || errors.size() != rows.size())
    refuse("the lists of {} differ in length", root_["cross_validation"].place());
  std::vector<CurvePoint> curve;
  for (std::size_t i = 0; i < rows.size(); ++i) {
    if (rows[i] == row) curve.push_back({cardinalities[i], variances[i], errors[i]});
  }
  return curve;
}

std::vector<std::vector<ChosenGroup>> StoredResult::chosen_groups() const {
  std::vector<std::vector<ChosenGroup>> groups(rows_);
  if (!root_.has("groups")) return groups;
  const h5::Node table = root_["groups"];
  const auto require = [&](bool is_sound) {
    if (!is_sound) refuse("the lists of {} do not fit together; fit again", table.place());
  };
  const Indices components = table["component"].read_indices();
  const Index count = std::ssize(components);
  require(table["name"].size() == count && table["share"].size() == count && table["size"].size() == count);
  const Names names = table["name"].read_names(0, count);
  const Vector shares = finite_values("groups/share");
  const Indices sizes = table["size"].read_indices();
  const Indices variables = table["variables"].read_indices();
  require(std::ranges::all_of(variables, [&](Index variable) { return variable >= 0 && variable < variables_; }));
  auto next = variables.begin();
  for (Index g = 0; g < count; ++g) {
    require(components[g] >= 0 && components[g] < rows_ && sizes[g] >= 0 && sizes[g] <= variables.end() - next);
    groups[components[g]].push_back({names[g], {next, next + sizes[g]}, shares[g]});
    next += sizes[g];
  }
  return groups;
}

Indices StoredResult::variable_list(const char* name) const {
  Indices list = root_[name].read_indices();
  if (!std::ranges::all_of(list, [&](Index variable) { return variable >= 0 && variable < variables_; }))
    refuse("{} does not match the loadings", root_[name].place());
  return list;
}

std::optional<ChosenPanel> StoredResult::panel() const {
  if (!root_.has("panel")) return std::nullopt;
  ChosenPanel chosen{variable_list("panel"), finite_values("panel_share"), figure("panel_upper_bound"),
                     root_.text_attribute("labels"), root_.text_attribute("panel_model")};
  if (chosen.variables.empty() || chosen.variables.size() != chosen.shares.size())
    refuse("the lists of the panel in {} do not fit together; fit again", root_.file());
  return chosen;
}

Indices StoredResult::variables_in_use() const {
  Indices used = index_range(variables_);
  if (root_.has("selected"))
    std::erase_if(used, [marks = by_variable("selected", 0, variables_)](Index j) { return marks[j] == 0; });
  return used;
}

Variants StoredResult::variants(Index first, Index count) const {
  if (count == 0) return {};
  const auto list = [&](const char* name) { return with_shape(name, {variables_}); };
  return {list("chromosome").read_names(first, count), list("position").read_indices({{first}, {count}}),
          list("counted_allele").read_names(first, count), list("other_allele").read_names(first, count)};
}

Variants StoredResult::variants(IndexSpan variables) const {
  if (variables.empty()) return {};
  const auto texts = [&](const char* list) {
    with_shape(list, {variables_});
    return names_at(list, variables_, variables);
  };
  const auto positions = [&] {
    const h5::Node list = with_shape("position", {variables_});
    return read_scattered(variables, [&](Index first, Index count) { return list.read_indices({{first}, {count}}); });
  };
  return {texts("chromosome"), positions(), texts("counted_allele"), texts("other_allele")};
}

Names StoredResult::names_at(const char* list, Index length, IndexSpan places) const {
  if (!root_.has(list)) {
    Names names;
    for (const Index place : places) names.push_back(std::to_string(place));
    return names;
  }
  const h5::Node node = root_[list];
  if (node.size() != length) refuse("{} has {} names for {} entries", node.place(), node.size(), length);
  return read_scattered(places, [&](Index first, Index count) { return node.read_names(first, count); });
}

Names StoredResult::variable_names(IndexSpan variables) const {
  return names_at("variable_names", variables_, variables);
}

Names StoredResult::sample_names() const { return names_at("sample_names", samples(), index_range(samples())); }

Names StoredResult::sample_families() const {
  return root_.has("sample_families") ? names_at("sample_families", samples(), index_range(samples())) : Names();
}

}  // namespace spca
