#include "report/score_figures.hpp"

#include <fmt/format.h>

#include "core/date.hpp"
#include "core/random.hpp"

namespace spca::html {
namespace {

/// The fitted samples, or the new ones.
struct Cloud {
  Vector x;
  Vector y;
};

/// In random order, so that no class is drawn on top of the others. The extremes are among them.
Indices shown_samples(const Cloud& cloud) {
  const KeyedRandom random(1);
  Indices samples = index_range(std::ssize(cloud.x));
  const Index count = std::min(kMostDots, std::ssize(samples));
  for (Index i = 0; i < count; ++i) std::swap(samples[i], samples[i + random.below(std::ssize(samples) - i, i)]);
  samples.resize(count);
  for (const Values values : {Values(cloud.x), Values(cloud.y)}) {
    for (const auto extreme : {std::ranges::min_element(values), std::ranges::max_element(values)}) {
      if (count > 0 && std::ranges::count(samples, extreme - values.begin()) == 0)
        samples.push_back(extreme - values.begin());
    }
  }
  return samples;
}

std::string label_of(const StoredResult& result, Index component) {
  const Vector shares = result.shares();
  return fmt::format("Component {}{}", component + 1,
                     shares.empty() ? "" : fmt::format(" ({:.3g}%)", 100 * shares[component]));
}

Plot plot_around(const Contents& contents, Cloud all, const Cloud& newcomers, std::string across, std::string up,
                 Point size) {
  std::ranges::copy(newcomers.x, std::back_inserter(all.x));
  std::ranges::copy(newcomers.y, std::back_inserter(all.y));
  std::vector<LegendEntry> legend = contents.coloring.legend;
  if (contents.newcomers && legend.empty()) legend.push_back({"fitted samples", kBlue});
  if (contents.newcomers) legend.push_back({"new samples", kBlack});
  return {axis_around(std::move(across), all.x), axis_around(std::move(up), all.y), legend, contents.coloring.title,
          size};
}

void draw_dots(Plot& plot, const Cloud& cloud, const Coloring& coloring) {
  const bool crowded = cloud.y.size() > 500;
  for (const Index i : shown_samples(cloud)) {
    const char* color = coloring.legend.empty() ? kBlue : coloring.legend[coloring.entry_of_sample[i]].color;
    plot.dot(plot.at(cloud.x[i], cloud.y[i]), crowded ? 2 : 4, color, crowded ? 0.6 : 0.8);
  }
}

Vector years_of(const StoredResult& result) {
  constexpr double kDaysInYear = 365.2425;
  return column_of(dates_in(result.sample_names()), [](const Date& date) {
    // Not every calendar is the Gregorian, so the months count alike.
    return date.year + (date.month - 1) / 12.0 + (date.day - 1 + date.second / 86400.0) / kDaysInYear * 30 / 31;
  });
}

/// A long series keeps the least and the largest value of each stretch.
void draw_series(Plot& plot, const Cloud& series, const char* color) {
  Indices order = index_range(std::ssize(series.x));
  std::ranges::sort(order, {}, [&](Index i) { return series.x[i]; });
  const Index stretch = 2 * std::ssize(order) / kMostDots + 1;
  std::vector<Point> points;
  for (Index first = 0; first < std::ssize(order); first += stretch) {
    const IndexSpan near = IndexSpan(order).subspan(first, std::min(stretch, std::ssize(order) - first));
    const auto [low, high] = std::ranges::minmax_element(near, {}, [&](Index i) { return series.y[i]; });
    points.push_back(plot.at(series.x[*std::min(low, high)], series.y[*std::min(low, high)]));
    if (low != high) points.push_back(plot.at(series.x[*std::max(low, high)], series.y[*std::max(low, high)]));
  }
  plot.line(points, color, 1.2);
}

}  // namespace

std::string scores_figure(const Contents& contents, Index component) {
  const StoredResult& result = contents.result;
  const bool is_alone = result.rows() == 1;
  const Index second = is_alone ? component : component + 1;
  const auto cloud_of = [&](const StoredResult& file, Index first) {
    if (file.samples() == 0) return Cloud();
    const Indices order = index_range(file.samples(), first);
    return Cloud{is_alone ? Vector(order.begin(), order.end()) : file.scores(component), file.scores(second)};
  };
  const Cloud fitted = cloud_of(result, 0);
  const Cloud newcomers = contents.newcomers ? cloud_of(*contents.newcomers, result.samples()) : Cloud();
  Plot plot = plot_around(contents, fitted, newcomers, is_alone ? "Sample" : label_of(result, component),
                          label_of(result, second), {420, 300});
  draw_dots(plot, fitted, contents.coloring);
  // They are small, so that the colours show between them.
  for (const Index i : shown_samples(newcomers))
    plot.dot(plot.at(newcomers.x[i], newcomers.y[i]), newcomers.x.size() > 100 ? 1.2 : 2.5, kBlack, 0.85);
  return plot.svg("scores", "The samples' scores");
}

bool is_dated(const Contents& contents) {
  const auto has_dates = [](const StoredResult& file) {
    Vector years = years_of(file);
    std::ranges::sort(years);
    return !years.empty() && std::ranges::adjacent_find(years) == years.end();
  };
  return has_dates(contents.result) && (!contents.newcomers || has_dates(*contents.newcomers));
}

std::string series_figure(const Contents& contents, Index component) {
  const auto series_of = [&](const StoredResult& file) { return Cloud{years_of(file), file.scores(component)}; };
  const Cloud fitted = series_of(contents.result);
  const Cloud newcomers = contents.newcomers ? series_of(*contents.newcomers) : Cloud();
  Plot plot = plot_around(contents, fitted, newcomers, "Year", label_of(contents.result, component), {500, 170});
  const bool is_colored = !contents.coloring.legend.empty();
  draw_series(plot, fitted, is_colored ? kGrey : kBlue);
  if (is_colored) draw_dots(plot, fitted, contents.coloring);
  if (contents.newcomers) draw_series(plot, newcomers, kBlack);
  return plot.svg("series", fmt::format("The scores of component {} in time", component + 1));
}

}  // namespace spca::html
