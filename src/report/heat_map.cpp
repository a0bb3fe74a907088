#include "report/heat_map.hpp"

#include <fmt/format.h>

#include <array>
#include <cmath>

namespace spca::html {
namespace {

/// From white at 0 to a light blue or orange, on which dark figures can still be read.
std::string shade_for(double deviations) {
  constexpr double kDeepest = 2.5;
  const std::array<double, 3> full = deviations > 0 ? std::array{64., 150., 205.} : std::array{235., 130., 50.};
  const double depth = std::min(std::abs(deviations) / kDeepest, 1.0);
  const auto channel = [&](std::size_t c) { return static_cast<int>(255 + depth * (full[c] - 255)); };
  return fmt::format("#{:02x}{:02x}{:02x}", channel(0), channel(1), channel(2));
}

Vector standardized_means(Vector scores, IndexSpan class_of, Values sizes) {
  const auto samples = static_cast<double>(scores.size());
  const double mean = sum(scores) / samples;
  for (double& score : scores) score -= mean;
  normalize(scores);
  Vector means(sizes.size());
  for (std::size_t i = 0; i < scores.size(); ++i)
    means[class_of[i]] += scores[i] * std::sqrt(samples - 1) / sizes[class_of[i]];
  return means;
}

}  // namespace

std::string heat_map_figure(const StoredResult& result, Index components, const Coloring& classes) {
  constexpr double kWidth = 46;
  constexpr double kHeight = 22;
  constexpr Index kLetters = 32;
  Vector sizes(classes.legend.size());
  for (const Index entry : classes.entry_of_sample) ++sizes[entry];
  Names labels;
  Index letters = 9;
  for (std::size_t c = 0; c < sizes.size(); ++c) {
    labels.push_back(fmt::format("{} ({:.0f})", shortened(classes.legend[c].label, kLetters), sizes[c]));
    letters = std::max(letters, std::ssize(labels.back()));
  }
  const double left = 14 + 8 * static_cast<double>(letters);
  const auto at = [&](auto column, auto row) {
    return Point{left + kWidth * static_cast<double>(column), kHeight * (1 + static_cast<double>(row))};
  };
  Drawing drawing(at(components, 0).x + 2, at(0, sizes.size()).y + 2);
  drawing.text({left - 6, kHeight / 2}, "Component", "end");
  for (std::size_t c = 0; c < sizes.size(); ++c)
    drawing.text({left - 6, at(0, c).y + kHeight / 2}, labels[c], "end", shortened(classes.legend[c].label, 500));
  for (Index j = 0; j < components; ++j) {
    const double middle = at(j, 0).x + kWidth / 2;
    drawing.text({middle, kHeight / 2}, std::to_string(j + 1), "middle");
    const Vector means = standardized_means(result.scores(j), classes.entry_of_sample, sizes);
    for (std::size_t c = 0; c < means.size(); ++c) {
      drawing.box(at(j, c), {at(j + 1, 0).x - 1, at(0, c + 1).y - 1}, shade_for(means[c]).c_str());
      drawing.text({middle, at(0, c).y + kHeight / 2},
                   fmt::format("{}{:.1f}", means[c] <= -0.05 ? "−" : "", std::abs(means[c])), "middle");
    }
  }
  return drawing.svg("heat-map", "The mean score of each class");
}

}  // namespace spca::html
