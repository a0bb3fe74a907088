#include "io/results/stored_result.hpp"

#include <algorithm>
#include <cmath>

#include "core/checks.hpp"
#include "core/ties.hpp"
#include "io/formats/read.hpp"

namespace spca {
namespace {

constexpr Index kValuesAtOnce = Index{1} << 16;
constexpr Index kNamesAtOnce = 1024;

h5::Node open_spca_file(const std::string& path, const std::string& format) {
  require_readable(path);
  h5::Node root = h5::Node::open(path);
  if (root.text_attribute("format") != format) refuse("{} is not an {} file", path, format);
  if (const Vector version = root.numeric_attribute("format_version"); version != Vector{1} && version != Vector{2})
    refuse("{} is from a later version of spca; upgrade", path);
  if (root["loadings"].shape().size() != 2 || root["loadings"].size() == 0)
    refuse("{} has no matrix of loadings", path);
  return root;
}

}  // namespace

StoredResult::StoredResult(const std::string& path, const std::string& format)
    : root_(open_spca_file(path, format)),
      rows_(root_["loadings"].shape()[0]),
      variables_(root_["loadings"].shape()[1]) {}

Source StoredResult::source() const {
  Source source{root_.text_attribute("input"),
                {root_.text_attribute("input_dataset")},
                sum(root_.numeric_attribute("read_seconds"))};
  for_each_reading_choice(source.options, [&]<class T>(const char* name, std::optional<T>& choice) {
    const Vector stored = root_.numeric_attribute(name);
    if (stored.size() == 1 && stored[0] >= 0 && stored[0] < 128) choice = static_cast<T>(static_cast<int>(stored[0]));
  });
  if (root_.has("more_inputs")) source.more_paths = root_["more_inputs"].read_names(0, root_["more_inputs"].size());
  source.options.known_layouts = root_.text_attribute("input_layout") != "plain";
  for_each_list(source.options.selection, [&](const char* name, Names& patterns) {
    if (root_.has(name)) patterns = root_[name].read_names(0, root_[name].size());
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
  if (root_.has_attribute("prune"))
    steps.prune = {sum(root_.numeric_attribute("prune")), sum(root_.numeric_attribute("prune_window"))};
  if (root_.text_attribute("scale_by") == "allele-frequency") steps.scale_by = ScaleBy::allele_frequency;
  if (is_set("log1p")) steps.log1p = true;
  steps.about_medians = is_set("about_medians");
  steps.sample_weights = root_.text_attribute("sample_weights");
  if (root_.text_attribute("missing") == "mean") steps.missing = Missing::mean;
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
    steps.covariates = root_["covariates/name"].read_names(0, root_["covariates/name"].size());
    steps.covariates.erase(std::unique(steps.covariates.begin(), steps.covariates.end()), steps.covariates.end());
  }
  return steps;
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
  if (root_[name].shape() != Indices{rows_}) refuse("{} does not match the loadings", root_[name].place());
  return finite_values(name);
}

Vector StoredResult::by_variable(const std::string& name, Index first, Index count) const {
  if (root_[name].shape() != Indices{variables_}) refuse("{} does not match the loadings", root_[name].place());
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
  if (!root_.has("stability")) return {};
  if (root_["stability"].shape() != Indices{rows_, variables_})
    refuse("{} does not match the loadings", root_["stability"].place());
  return sparse_row("stability", row, first, count);
}

SparseVector StoredResult::sparse_row(const char* matrix, Index row, Index first, Index count) const {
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

Names StoredResult::names_at(const char* list, Index length, IndexSpan places) const {
  Names names(places.size());
  if (!root_.has(list)) {
    std::ranges::transform(places, names.begin(), [](Index place) { return std::to_string(place); });
    return names;
  }
  const h5::Node node = root_[list];
  if (node.size() != length) refuse("{} has {} names for {} entries", node.place(), node.size(), length);
  Indices order = index_range(std::ssize(places));
  std::ranges::sort(order, {}, [&](Index i) { return places[i]; });
  for (auto next = order.begin(); next != order.end();) {
    const Index start = places[*next];
    const Names block = node.read_names(start, std::min(kNamesAtOnce, length - start));
    for (; next != order.end() && places[*next] < start + std::ssize(block); ++next)
      names[*next] = block[places[*next] - start];
  }
  return names;
}

Names StoredResult::variable_names(IndexSpan variables) const {
  return names_at("variable_names", variables_, variables);
}

Names StoredResult::sample_names() const { return names_at("sample_names", samples(), index_range(samples())); }

}  // namespace spca
