#include "io/results/field_file.hpp"

#include <cmath>

#include "core/date.hpp"
#include "io/coordinate_names.hpp"
#include "io/netcdf/library.hpp"
#include "io/results/named_cells.hpp"
#include "io/text/line_reader.hpp"

namespace spca {
namespace {

void mark_degrees(NetcdfVariable& coordinate) {
  // A rotated grid's own coordinates do not point north and east.
  if (has_word("rlat rlon", coordinate.name)) return;
  if (is_latitude(coordinate.name)) coordinate.attributes["units"] = "degrees_north";
  if (is_longitude(coordinate.name)) coordinate.attributes["units"] = "degrees_east";
}

/// It holds numbers if all the labels are such.
NetcdfVariable coordinate_of(const std::string& name, const Names& labels) {
  NetcdfVariable list{name, {name}, {std::ssize(labels)}};
  list.numbers = column_of(labels, [](const std::string& label) { return parse_real(label).value_or(NAN); });
  if (!std::isfinite(sum(list.numbers))) return {name, {name}, list.shape, {}, labels};
  mark_degrees(list);
  return list;
}

/// The calendar is the first that has all the dates.
NetcdfVariable times_of(const Names& samples) {
  const std::vector<Date> dates = dates_in(samples);
  const bool is_gregorian = std::ranges::all_of(dates, &Date::is_gregorian);
  const bool has_short_months = std::ranges::all_of(dates, [](const Date& date) { return date.day <= 30; });
  const bool has_leap_years = std::ranges::all_of(dates, [](const Date& date) {
    return Date{2000, date.month, date.day}.is_gregorian();
  });
  if (dates.empty() || !(has_short_months || has_leap_years)) return coordinate_of("sample", samples);
  const auto day_of = [&](const Date& date) -> double {
    if (is_gregorian) return Date{date.year, date.month, date.day}.days();
    return has_short_months ? 360 * date.year + 30 * date.month + date.day
                            : 366 * date.year + Date{2000, date.month, date.day}.days();
  };
  const Date first{dates[0].year, 1, 1};
  return {"time",
          {"time"},
          {std::ssize(dates)},
          column_of(dates, [&](const Date& date) { return 86400 * (day_of(date) - day_of(first)) + date.second; }),
          {},
          {{"units", fmt::format("seconds since {:04}-01-01", first.year)},
           {"calendar", is_gregorian       ? "proleptic_gregorian"
                        : has_short_months ? "360_day"
                                           : "all_leap"}}};
}

/// The labels in the order of the field. Cells that were left out hide some from its first rows, so numbers are sorted.
Indices order_of_labels(const NamedDimension& dimension) {
  Indices order = index_range(std::ssize(dimension.labels));
  const Vector values = coordinate_of(dimension.key, dimension.labels).numbers;
  if (values.empty()) return order;
  Index rises = 0;
  for (std::size_t i = 1; i < dimension.codes.size(); ++i) {
    const double step = values[dimension.codes[i]] - values[dimension.codes[i - 1]];
    rises += step > 0 ? 1 : step < 0 ? -1 : 0;
  }
  // The first step settles a dimension of two, which rises as often as it falls.
  const bool falls = values.size() == 2 ? values[1] < values[0] : rises < 0;
  std::ranges::sort(order, {}, [&](Index i) { return falls ? -values[i] : values[i]; });
  return order;
}

void add_maps(std::vector<NetcdfVariable>& variables, const StoredResult& result) {
  const std::optional<NamedCells> cells = NamedCells::of(result);
  if (!cells)
    refuse("the variables of {} are not the cells of a grid, as `netcdf` needs; use `loadings` and `scores`",
           result.root().file());
  NetcdfVariable map;
  Indices places(result.variables());
  for (const NamedDimension& dimension : cells->dimensions) {
    const Indices order = order_of_labels(dimension);
    variables.push_back(coordinate_of(dimension.key, select(dimension.labels, order)));
    map.dimensions.push_back(dimension.key);
    map.shape.push_back(std::ssize(order));
    constexpr Index kMostValues = Index{1} << 29;
    if (count_of_values(map.shape) > kMostValues / result.rows())
      refuse("the maps of {} would take more than 4 GB; use `loadings`", result.root().file());
    Indices slots(order.size());
    for (Index i = 0; i < std::ssize(order); ++i) slots[order[i]] = i;
    for (std::size_t j = 0; j < places.size(); ++j)
      places[j] = places[j] * std::ssize(order) + slots[dimension.codes[j]];
  }
  map.numbers.assign(count_of_values(map.shape), NAN);
  NetcdfVariable loadings{"loadings", map.dimensions, map.shape};
  for (const NamedDimension& other : cells->others) {
    NetcdfVariable& coordinate = variables.emplace_back(map);
    coordinate.name = other.key;
    mark_degrees(coordinate);
    const Vector values = other.numbers();
    for (std::size_t j = 0; j < places.size(); ++j) coordinate.numbers[places[j]] = values[j];
    std::string& list = loadings.attributes["coordinates"];
    list += (list.empty() ? "" : " ") + other.key;
  }
  for (const Index j : result.variables_in_use()) map.numbers[places[j]] = 0;
  for (Index row = 0; row < result.rows(); ++row) {
    std::ranges::copy(map.numbers, std::back_inserter(loadings.numbers));
    const SparseVector z = result.loading(row, 0, result.variables());
    for (Index i = 0; i < z.size(); ++i)
      loadings.numbers[row * std::ssize(map.numbers) + places[z.indices[i]]] = z.values[i];
  }
  loadings.dimensions.insert(loadings.dimensions.begin(), "component");
  loadings.shape.insert(loadings.shape.begin(), result.rows());
  variables.push_back(std::move(loadings));
  for (const char* name : {"explained_variance", "explained_variance_ratio"})
    variables.push_back({name, {"component"}, {result.rows()}, result.required_figures(name)});
}

}  // namespace

std::string field_file(const StoredResult& result) {
  const Indices numbers = index_range(result.rows(), 1);
  std::vector<NetcdfVariable> variables{
      {"component", {"component"}, {result.rows()}, {numbers.begin(), numbers.end()}}};
  variables[0].is_whole = true;
  if (result.variables() > 0) add_maps(variables, result);
  if (result.samples() > 0) {
    const std::string along = variables.emplace_back(times_of(result.sample_names())).name;
    variables.push_back(
        {"scores", {along, "component"}, {result.samples(), result.rows()}, result.finite_values("scores")});
  }
  return classic_file_of(variables, {{"history", result.root().text_attribute("command")}});
}

}  // namespace spca
