#include "report/coloring.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>

#include "io/text/records.hpp"

namespace spca::html {
namespace {

/// The first six are Okabe and Ito's, which colour-blind readers can tell apart.
constexpr std::array kClassColors{kBlue,     "#e69f00", kGreen,    "#cc79a7", "#56b4e9", kOrange,
                                  "#332288", "#999933", "#882255", "#222222", "#8c564b", "#aa44ee"};
/// Viridis.
constexpr std::array kRampColors{"#440154", "#414487", "#2a788e", "#22a884", "#7ad151", "#e8cf1a"};
constexpr const char* kRestColor = "#bbbbbb";

double number_in(std::string_view text) { return parse_cell(text, '.').value_or(parse_cell(text, ',').value_or(NAN)); }

void by_quantile(Coloring& coloring, const Names& values) {
  Vector sorted;
  for (const std::string& value : values) {
    if (!value.empty()) sorted.push_back(number_in(value));
  }
  std::ranges::sort(sorted);
  Vector starts;
  for (std::size_t c = 0; c < kRampColors.size(); ++c) starts.push_back(sorted[c * sorted.size() / kRampColors.size()]);
  starts.erase(std::unique(starts.begin(), starts.end()), starts.end());
  for (std::size_t c = 0; c < starts.size(); ++c) {
    const double end = c + 1 < starts.size() ? starts[c + 1] : sorted.back();
    coloring.legend.push_back({fmt::format("{:.4g} to {:.4g}", starts[c], end), kRampColors[c]});
  }
  for (const std::string& value : values) {
    coloring.entry_of_sample.push_back(
        value.empty() ? std::ssize(starts) : std::ranges::upper_bound(starts, number_in(value)) - starts.begin() - 1);
  }
}

void by_class(Coloring& coloring, const Names& values, const std::map<std::string_view, Index>& counts, bool numeric,
              std::size_t most) {
  std::vector<std::string_view> classes;
  for (const auto& [value, count] : counts) classes.push_back(value);
  if (classes.size() > most) {
    std::ranges::stable_sort(classes, std::greater<>(), [&](std::string_view value) { return counts.at(value); });
    classes.resize(most);
  }
  if (numeric) std::ranges::sort(classes, {}, number_in);
  for (std::size_t c = 0; c < classes.size(); ++c)
    coloring.legend.push_back({std::string(classes[c]), kClassColors[c % kClassColors.size()]});
  for (const std::string& value : values)
    coloring.entry_of_sample.push_back(std::ranges::find(classes, value) - classes.begin());
}

}  // namespace

Coloring color_by(const std::string& title, const Names& values, bool is_categorical, std::size_t most_classes) {
  std::map<std::string_view, Index> counts;
  for (const std::string& value : values) {
    if (!value.empty()) ++counts[value];
  }
  const bool numeric =
      std::ranges::all_of(counts, [](const auto& item) { return std::isfinite(number_in(item.first)); });
  const bool many = counts.size() > most_classes;
  Coloring coloring{title};
  const bool is_ramp = many && numeric && !is_categorical;
  is_ramp ? by_quantile(coloring, values) : by_class(coloring, values, counts, numeric, most_classes);
  if (std::ranges::count(coloring.entry_of_sample, std::ssize(coloring.legend)) > 0)
    coloring.legend.push_back({many && !is_ramp ? "other" : "missing", kRestColor});
  return coloring;
}

}  // namespace spca::html
