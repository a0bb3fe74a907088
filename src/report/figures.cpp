#include "report/figures.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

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

struct Bar {
  std::string name;
  double length;  ///< From −1 to 1.
  const char* color;
  std::string label;
};

Drawing named_bars(const std::vector<Bar>& bars, Index most_letters, double label_width = 54) {
  constexpr double kRow = 18;
  constexpr double kLongestBar = 150;
  Index letters = 6;
  for (const Bar& bar : bars) letters = std::clamp(std::ssize(bar.name), letters, most_letters);
  const double names_end = 8 + 8.6 * static_cast<double>(letters);
  double to_left = 0;
  double to_right = 0;
  for (const Bar& bar : bars)
    std::tie(to_left, to_right) = std::pair(std::max(to_left, -bar.length), std::max(to_right, bar.length));
  const double unit = kLongestBar / std::max(to_left + to_right, 1.0);
  const double zero = names_end + 6 + unit * to_left;
  const double height = kRow * static_cast<double>(bars.size()) + 4;
  Drawing drawing(names_end + 6 + kLongestBar + label_width, height);
  if (to_left > 0) drawing.line({{zero, 0}, {zero, height}}, "#555");
  double level = 2 - kRow / 2;
  for (const Bar& bar : bars) {
    level += kRow;
    const double end = zero + unit * bar.length;
    drawing.text({names_end, level}, shortened(bar.name, most_letters), "end", shortened(bar.name, 500));
    drawing.box({zero, level - 6.5}, {end, level + 6.5}, bar.color);
    drawing.text({std::max(zero, end) + 5, level}, bar.label);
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
    bars.push_back({names[i], value / std::abs(loading.values[0]), value > 0 ? kBlue : kOrange,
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

std::string variance_figure(Values shares, Values recovered, Values dense_shares) {
  std::vector<LegendEntry> legend;
  Matrix heights;
  for (const auto& [entry, values] : {std::pair(LegendEntry{"Sparse", kBlue}, shares),
                                      {{"Recovered", kGreen}, recovered},
                                      {{"Dense PCA", kGrey}, dense_shares}}) {
    if (values.empty()) continue;
    legend.push_back(entry);
    heights.append(percent(values));
  }
  Plot plot({"Component", 0.4, static_cast<double>(shares.size()) + 0.6, Axis::Kind::whole},
            {kShareLabel, 0, 1.08 * std::ranges::max(heights.values())}, legend);
  const double width = 0.72 / static_cast<double>(legend.size());
  for (Index kind = 0; kind < heights.columns(); ++kind) {
    for (Index j = 0; j < heights.rows(); ++j) {
      const double left = static_cast<double>(j) + 0.64 + width * static_cast<double>(kind);
      plot.box(plot.at(left, 0), plot.at(left + width, heights(j, kind)), legend[kind].color);
    }
  }
  return plot.svg("variance", "The variance that each component explains");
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

std::string panel_curve_figure(const ChosenPanel& panel) {
  constexpr Index kMostPoints = 400;
  const Index size = std::ssize(panel.shares);
  std::vector<LegendEntry> legend{{"Predicted", kBlue}};
  if (panel.upper_bound) legend.push_back({"Bound for all of them", kOrange});
  Plot plot({"Variables, the most useful first", 0, 1.03 * static_cast<double>(size), Axis::Kind::whole},
            {panel.labels.empty() ? "Share of the factors (%)" : "Share of the classes' differences (%)", 0, 100},
            legend);
  std::vector<Point> curve{plot.at(0, 0)};
  for (Index i = 0; i < size; ++i) {
    if (i < kMostBars || i % (size / kMostPoints + 1) == 0 || i + 1 == size)
      curve.push_back(plot.at(static_cast<double>(i + 1), 100 * panel.shares[i]));
  }
  if (const std::optional<double> bound = panel.upper_bound)
    plot.line({plot.at(0, 100 * *bound), plot.at(static_cast<double>(size), 100 * *bound)}, kOrange, 1.5, true);
  plot.line(curve, kBlue, 2.5);
  return plot.svg("panel-curve", "What the panel predicts as it grows");
}

std::string panel_gains_figure(const StoredResult& result, const ChosenPanel& panel) {
  const Names names =
      result.variable_names(IndexSpan(panel.variables).first(std::min(kMostBars, std::ssize(panel.variables))));
  std::vector<Bar> bars;
  for (std::size_t i = 0; i < names.size(); ++i) {
    const double gain = panel.shares[i] - (i > 0 ? panel.shares[i - 1] : 0);
    bars.push_back({names[i], gain, kGreen, fmt::format("{:.2f}%", 100 * gain)});
  }
  const double longest = std::ranges::max(bars, {}, &Bar::length).length;
  for (Bar& bar : bars) bar.length = longest > 0 ? std::clamp(bar.length / longest, 0.0, 1.0) : 0;
  return named_bars(bars, letters_for(names)).svg("panel-gains", "What each variable of the panel adds");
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
