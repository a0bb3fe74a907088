#include "report/figures.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/random.hpp"
#include "core/ties.hpp"
#include "io/arrays/cell_name.hpp"

namespace spca::html {
namespace {

constexpr const char* kShareLabel = "Share of the total variance (%)";
constexpr const char* kCardinalityLabel = "Variables in the component";

Vector percent(Values shares) {
  Vector values = to_vector(shares);
  scale(values, 100);
  return values;
}

/// In random order, so that no class is drawn on top of the others. The extremes are among them.
Indices shown_samples(Values x, Values y) {
  const KeyedRandom random(1);
  Indices samples = index_range(std::ssize(x));
  const Index count = std::min(kMostDots, std::ssize(samples));
  for (Index i = 0; i < count; ++i) std::swap(samples[i], samples[i + random.below(std::ssize(samples) - i, i)]);
  samples.resize(count);
  for (const Values values : {x, y}) {
    for (const auto extreme : {std::ranges::min_element(values), std::ranges::max_element(values)}) {
      if (std::ranges::count(samples, extreme - values.begin()) == 0) samples.push_back(extreme - values.begin());
    }
  }
  return samples;
}

struct Bar {
  std::string name;
  double length;  ///< From 0 to 1.
  const char* color;
  std::string label;
};

Drawing named_bars(const std::vector<Bar>& bars, Index most_letters, double label_width = 54) {
  constexpr double kRow = 18;
  constexpr double kLongestBar = 150;
  Index letters = 6;
  for (const Bar& bar : bars) letters = std::clamp(std::ssize(bar.name), letters, most_letters);
  const double start = 14 + 8.6 * static_cast<double>(letters);
  Drawing drawing(start + kLongestBar + label_width, kRow * static_cast<double>(bars.size()) + 4);
  double level = 2 - kRow / 2;
  for (const Bar& bar : bars) {
    level += kRow;
    const double end = start + kLongestBar * bar.length;
    drawing.text({start - 6, level}, shortened(bar.name, most_letters), "end", shortened(bar.name, 500));
    drawing.box({start, level - 6.5}, {end, level + 6.5}, bar.color);
    drawing.text({end + 5, level}, bar.label);
  }
  return drawing;
}

/// The cells of a grid differ only at the ends of their names.
Index letters_for(const Names& variables) { return !variables.empty() && CellName::parse(variables[0]) ? 48 : 24; }

}  // namespace

std::string loadings_figure(const StoredResult& result, Index component) {
  SparseVector loading = result.ranked_loading(component);
  loading.indices.resize(std::min(loading.size(), kMostBars));
  const Names names = result.variable_names(loading.indices);
  std::vector<Bar> bars;
  for (Index i = 0; i < loading.size(); ++i) {
    const double value = loading.values[i];
    bars.push_back({names[i], std::abs(value / loading.values[0]), value > 0 ? kBlue : kOrange,
                    fmt::format("{}{:.3f}", value > 0 ? "" : "−", std::abs(value))});
  }
  return named_bars(bars, letters_for(names))
      .svg("loadings", fmt::format("The largest loadings of component {}", component + 1));
}

std::string groups_figure(const std::vector<ChosenGroup>& groups, Index component) {
  std::vector<Bar> bars;
  for (const ChosenGroup& group : std::span(groups).first(std::min(kMostBars, std::ssize(groups)))) {
    bars.push_back({group.name, std::clamp(group.share, 0.0, 1.0), kGreen,
                    fmt::format("{:.0f}% ({})", 100 * group.share, group.variables.size())});
  }
  return named_bars(bars, 40, 100).svg("groups", fmt::format("The groups of component {}", component + 1));
}

std::string stability_figure(const StoredResult& result, Index component) {
  constexpr Index kMostRivals = 5;
  const SparseVector shares = result.stability(component, 0, result.variables());
  SparseVector members = result.ranked_loading(component);
  Indices shown(members.indices.begin(), members.indices.begin() + std::min(members.size(), kMostBars));
  const Index own = std::ssize(shown);
  std::ranges::sort(members.indices);
  for (const Index place : descending_order(shares.values)) {
    if (std::ssize(shown) < own + kMostRivals && !std::ranges::binary_search(members.indices, shares.indices[place]))
      shown.push_back(shares.indices[place]);
  }
  const Names names = result.variable_names(shown);
  std::vector<Bar> bars;
  for (Index i = 0; i < std::ssize(shown); ++i) {
    const double share = shares.at(shown[i]);
    bars.push_back(
        {names[i], std::clamp(share, 0.0, 1.0), i < own ? kBlue : kGrey, fmt::format("{:.0f}%", 100 * share)});
  }
  return named_bars(bars, letters_for(names))
      .svg("stability", fmt::format("The stability of component {}", component + 1));
}

std::string variance_figure(Values shares, Values dense_shares) {
  const Vector sparse = percent(shares);
  const Vector dense = percent(dense_shares);
  std::vector<LegendEntry> legend{{"Sparse", kBlue}};
  if (!dense.empty()) legend.push_back({"Dense PCA", kGrey});
  const double top = std::max(std::ranges::max(sparse), dense.empty() ? 0 : dense[0]);
  Plot plot({"Component", 0.4, static_cast<double>(sparse.size()) + 0.6, Axis::Kind::whole},
            {kShareLabel, 0, 1.08 * top}, legend);
  for (std::size_t j = 0; j < sparse.size(); ++j) {
    const auto middle = static_cast<double>(j + 1);
    plot.box(plot.at(middle - 0.36, 0), plot.at(dense.empty() ? middle + 0.36 : middle, sparse[j]), kBlue);
    if (!dense.empty()) plot.box(plot.at(middle, 0), plot.at(middle + 0.36, dense[j]), kGrey);
  }
  return plot.svg("variance", "The variance that each component explains");
}

std::string scores_figure(const StoredResult& result, Index component, const Coloring& coloring) {
  const Vector shares = result.required_figures("explained_variance_ratio");
  const auto label = [&](Index j) { return fmt::format("Component {} ({:.3g}%)", j + 1, 100 * shares[j]); };
  const bool is_alone = result.rows() == 1;
  const Index second = is_alone ? component : component + 1;
  const Vector y = result.scores(second);
  const Indices order = index_range(std::ssize(y));
  const Vector x = is_alone ? Vector(order.begin(), order.end()) : result.scores(component);
  Plot plot(axis_around(is_alone ? "Sample" : label(component), x), axis_around(label(second), y), coloring.legend,
            coloring.title);
  const bool crowded = y.size() > 500;
  for (const Index i : shown_samples(x, y)) {
    const char* color = coloring.legend.empty() ? kBlue : coloring.legend[coloring.entry_of_sample[i]].color;
    plot.dot(plot.at(x[i], y[i]), crowded ? 2 : 4, color, crowded ? 0.6 : 0.8);
  }
  return plot.svg("scores", "The samples' scores");
}

std::string path_figure(const StoredResult& path) {
  constexpr Index kMostPoints = 400;
  const Vector cardinalities = path.required_figures("cardinality");
  const Vector shares = percent(path.required_figures("explained_variance_ratio"));
  const Vector variances = path.required_figures("explained_variance");
  const Vector proven = path.figures("proven_optimal");
  Vector bounds = path.figures("upper_bound");
  scale(bounds, sum(shares) / sum(variances));

  std::vector<LegendEntry> legend{{"Found", kBlue}};
  if (!bounds.empty()) legend.insert(legend.end(), {{"Upper bound", kOrange}, {"Proven optimal", kGreen}});
  const double top = std::ranges::max(bounds.empty() ? shares : bounds);
  Plot plot({kCardinalityLabel, 0, 1.03 * std::ranges::max(cardinalities), Axis::Kind::whole},
            {kShareLabel, 0, 1.08 * top}, legend);
  std::vector<Point> found;
  std::vector<Point> bounded;
  std::vector<Point> optimal;
  for (Index i = 0; i < path.rows(); ++i) {
    const bool is_proven = !proven.empty() && proven[i] != 0;
    const bool is_shown = i % (path.rows() / kMostPoints + 1) == 0 || i + 1 == path.rows() || i < 20;
    if (!is_shown) continue;
    found.push_back(plot.at(cardinalities[i], shares[i]));
    if (!bounds.empty()) bounded.push_back(plot.at(cardinalities[i], bounds[i]));
    if (is_proven) optimal.push_back(found.back());
  }
  plot.line(bounded, kOrange, 2, true);
  plot.line(found, kBlue, 2.5);
  if (found.size() == 1) plot.dot(found[0], 3.5, kBlue);
  for (const Point& point : optimal) plot.dot(point, 3.5, kGreen);
  return plot.svg("path", "The variance against the cardinality");
}

std::string cross_validation_figure(const std::vector<CurvePoint>& curve, Index chosen, double total_variance) {
  const double to_percent = 100 / total_variance;
  double top = 0;
  for (const CurvePoint& point : curve) top = std::max(top, (point.variance + point.standard_error) * to_percent);
  Plot plot({kCardinalityLabel, 0.85, 1.15 * static_cast<double>(curve.back().cardinality), Axis::Kind::logarithmic},
            {"Held-out share of the variance (%)", 0, 1.08 * top}, {{"Tried", kBlue}, {"Chosen", kOrange}});
  std::vector<Point> means;
  for (const CurvePoint& point : curve) {
    const auto at = [&](double errors) {
      return plot.at(static_cast<double>(point.cardinality),
                     std::max(point.variance + errors * point.standard_error, 0.0) * to_percent);
    };
    plot.line({at(-1), at(1)}, kGrey, 1.5);
    means.push_back(at(0));
  }
  plot.line(means, kBlue, 2);
  for (const Point& mean : means) plot.dot(mean, 2.5, kBlue);
  const auto at_chosen = std::ranges::lower_bound(curve, chosen, {}, &CurvePoint::cardinality);
  if (at_chosen != curve.end()) plot.dot(means[at_chosen - curve.begin()], 5, kOrange);
  return plot.svg("cross-validation", "The held-out variance against the cardinality");
}

}  // namespace spca::html
