#include "api/places.hpp"

#include <numbers>

#include "api/data.hpp"
#include "io/arrays/cell_name.hpp"
#include "io/coordinate_names.hpp"
#include "io/origin.hpp"
#include "io/results/named_cells.hpp"
#include "io/text/line_reader.hpp"
#include "parallel/top_k.hpp"

namespace spca {
namespace {

constexpr double kDegree = std::numbers::pi / 180;

/// Of this rank's variables, up to the first that has none. A rotated grid's own latitude comes first, and gives its
/// areas.
Vector latitudes_in_names(const Dataset& data, bool may_be_curvilinear) {
  Vector latitudes;
  for (const std::string& name : data.variable_names) {
    std::optional<CellName> cell = CellName::parse(name);
    if (!cell) break;
    if (may_be_curvilinear) std::ranges::copy(cell->others, std::back_inserter(cell->dimensions));
    const auto part = std::ranges::find_if(cell->dimensions, is_latitude, &CellName::Part::key);
    if (part == cell->dimensions.end()) break;
    latitudes.push_back(parse_real(part->value).value_or(NAN));
  }
  return latitudes;
}

/// The weighted mean of a coordinate and its ends. Those of a longitude are the ends of the shortest arc.
std::string centre_and_extent(const std::string& key, const Vector& values, Values weights) {
  Vector sorted = values;
  std::ranges::sort(sorted);
  std::size_t first = 0;
  const auto before = [&](std::size_t i) { return sorted[(i + sorted.size() - 1) % sorted.size()]; };
  for (std::size_t i = 1; i < sorted.size() && is_longitude(key); ++i) {
    if (way_round(before(i), sorted[i]) > way_round(before(first), sorted[first])) first = i;
  }
  const double total = sum(weights);
  double centre = 0;
  for (std::size_t i = 0; i < values.size(); ++i)
    centre += weights[i] / total * (values[i] + (values[i] < sorted[first] ? kTurn : 0));
  if (first > 0 && centre > sorted.back()) centre -= centre >= (sorted[0] < 0 ? kTurn / 2 : kTurn) ? kTurn : 0;
  if (sorted[0] == sorted.back()) return fmt::format("{} {:g}", key, sorted[0]);
  return fmt::format("{} {:g} ({:g} to {:g})", key, std::round(10 * centre) / 10 + 0.0, sorted[first], before(first));
}

}  // namespace

Vector area_roots(const Dataset& data) {
  Vector roots = data.comm.allgatherv(latitudes_in_names(data, true));
  if (std::ssize(roots) != data.variables()) {
    data.comm.agree_on_root([&] {
      const Annotations& own = origin_of(data).variable_annotations;
      const auto column = std::ranges::find_if(own.columns, is_latitude);
      if (column == own.columns.end())
        refuse("`area_weights` needs a field whose cells have a latitude, and these variables have none");
      roots = column_of(own.read(*column), [](const std::string& text) { return parse_real(text).value_or(NAN); });
    });
    data.comm.bcast(roots);
  }
  for (Index j = 0; j < data.variables(); ++j) {
    if (!(std::abs(roots[j]) <= 90))
      refuse("`area_weights` needs latitudes in degrees, and that of {} is {:g}", data.names_of({&j, 1})[0], roots[j]);
    // The cosine of 90° as a double is still above 0.
    roots[j] = std::sqrt(std::cos(roots[j] * kDegree));
  }
  return roots;
}

Names area_warnings(const Dataset& data) {
  Vector extremes{-HUGE_VAL, -HUGE_VAL};
  for (const double latitude : latitudes_in_names(data, false))
    extremes = {std::max(extremes[0], -std::abs(latitude)), std::max(extremes[1], std::abs(latitude))};
  data.comm.allreduce_max(extremes);
  const double ratio = std::cos(extremes[1] * kDegree) / std::cos(extremes[0] * kDegree);
  if (!(ratio < 0.5) || extremes[1] > 90) return {};
  return {fmt::format(
      "the cells at latitude {:g} have {:.0f}% of the area of those at {:g}, and count as much; add `area_weights`",
      extremes[1], 100 * ratio, -extremes[0])};
}

std::vector<std::string> describe_place(const Data& data, const SparseVector& loading) {
  const Dataset& dataset = dataset_of(data);
  if (!dataset.comm.allreduce_or(!dataset.variable_names.empty() && CellName::parse(dataset.variable_names[0])))
    return {};
  const SparseVector whole = replicate(dataset.comm, loading);
  const Names names = dataset.names_of(whole.indices);
  Names lines;
  for (const double sign : {1, -1}) {
    NamedCells cells;
    Vector weights;
    for (Index i = 0; i < whole.size(); ++i) {
      if (sign * whole.values[i] <= 0) continue;
      if (!cells.add(names[i])) return {};
      weights.push_back(square(whole.values[i]));
    }
    if (weights.empty()) continue;
    Names parts;
    for (const NamedDimension& each : cells.others.size() > 1 ? cells.others : cells.dimensions) {
      if (const Vector values = each.numbers(); std::isfinite(sum(values)))
        parts.push_back(centre_and_extent(each.key, values, weights));
    }
    if (!parts.empty())
      lines.push_back(fmt::format("{} {} cell(s) about {}", weights.size(), sign > 0 ? "positive" : "negative",
                                  first_few(parts, parts.size())));
  }
  return lines;
}

}  // namespace spca
