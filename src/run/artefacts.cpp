#include "run/artefacts.hpp"

#include <fmt/format.h>

#include <cmath>

#include "matrix/resampling.hpp"
#include "parallel/top_k.hpp"

namespace spca {
namespace {

double mean_square_difference(Values series, Index lag) {
  double total = 0;
  for (Index i = lag; i < std::ssize(series); ++i) total += square(series[i] - series[i - lag]);
  return total / static_cast<double>(std::ssize(series) - lag);
}

double median_of(Vector values) {
  std::ranges::sort(values);
  return values[values.size() / 2];
}

/// Unit vectors on some variables that are spread evenly over the live ones.
std::vector<SparseVector> some_variables(const DataMatrix& a) {
  constexpr Index kMost = 31;
  const Indices live = a.own_live();
  const Partition places = Partition::from_counts(a.comm(), std::ssize(live));
  std::vector<SparseVector> units(std::min(kMost, places.total()));
  for (Index j = 0; j < std::ssize(units); ++j) {
    const Index place = (2 * j + 1) * places.total() / (2 * std::ssize(units));
    if (places.owns(place)) units[j].push_back(live[place - places.first()], 1);
  }
  return units;
}

}  // namespace

std::string remedy_for_carriers(const Preprocessing& recipe, const FitOptions& options, bool has_genotypes) {
  if (has_genotypes)
    return "they may be relatives, or share rare alleles; leave all but one out with `drop_samples`, or raise `maf`";
  if (recipe.clip) return "lower `clip`, raise `min_samples`, or leave them out with `drop_samples`";
  if (recipe.scale) {
    return "scaling magnifies rare values, so add `clip=10` (less for few samples) and perhaps `min_samples`, or leave "
           "them out "
           "with `drop_samples`";
  }
  return fmt::format("leave them out with `drop_samples`, or use {}`scale` with `clip`",
                     options.panel || options.denoise ? "" : "`robust`, or ");
}

Names lone_variable_warnings(const Dataset& data, const Result& result) {
  constexpr double kMostWeight = 0.8;
  // With fewer, one is bound to weigh much.
  constexpr Index kLeastVariables = 5;
  Names found;
  for (std::size_t j = 0; j < result.components.size(); ++j) {
    if (result.components[j].cardinality < kLeastVariables) continue;
    const SparseVector top = ranked_top_k(data.comm, result.components[j].loading, 1);
    if (const double weight = square(top.values[0]); weight > kMostWeight) {
      found.push_back(
          fmt::format("{:.0f}% of component {} is {}", std::floor(100 * weight), j + 1, data.names_of(top.indices)[0]));
    }
  }
  if (found.empty()) return {};
  return {fmt::format("one variable carries {} component(s), by its squared loading: {}; use {}, or `exclude` it",
                      found.size(), first_few(found, 10, "; "),
                      result.recipe.preprocessing.scale ? "a lower `cardinality`"
                      : result.factors > 0              ? "`scale`"
                                                        : "`scale` or `denoise`")};
}

// Samples that are sorted by class are like their neighbours too, and that does no harm. But they are as like those a
// few places on, whereas in a series the likeness fades.
Names serial_correlation_warnings(const PreparedData& data) {
  constexpr Index kFarLag = 4;
  if (data.samples < 4 * kFarLag) return {};
  const Matrix series = own_scores(data, some_variables(data.matrix));
  Vector growths;
  Vector correlations;
  for (Index j = 0; j < series.columns(); ++j) {
    const double near = mean_square_difference(series.column(j), 1);
    growths.push_back(near > 0 ? mean_square_difference(series.column(j), kFarLag) / near : 1);
    correlations.push_back(1 - near / 2 * static_cast<double>(data.samples) / square(norm(series.column(j))));
  }
  // The first is what a lag-one correlation of 0.2 gives, and the second what chance can.
  if (median_of(growths) - 1 < std::max(0.25, 4 / std::sqrt(static_cast<double>(data.samples)))) return {};
  return {fmt::format(
      "consecutive samples are correlated (typically by {:.2f}), and permuted ones are not, so `components=auto` takes "
      "noise for components; keep samples that lie further apart, or set `max_components` or a number",
      median_of(correlations))};
}

}  // namespace spca
