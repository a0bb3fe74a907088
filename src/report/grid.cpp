#include "report/grid.hpp"

#include <algorithm>
#include <cmath>
#include <unordered_map>

#include "io/arrays/cell_name.hpp"
#include "io/text/line_reader.hpp"

namespace spca::html {
namespace {

/// What the variables' names say about one dimension.
struct NamedDimension {
  void add(std::string_view label) {
    const auto [found, is_new] = code_of_label.try_emplace(std::string(label), labels.size());
    if (is_new) labels.emplace_back(label);
    codes.push_back(found->second);
  }

  std::string key;
  Names labels = {};
  std::unordered_map<std::string, std::int32_t> code_of_label = {};
  std::vector<std::int32_t> codes = {};  ///< For each variable.
};

struct NamedCells {
  bool add(const std::string& name) {
    const std::optional<CellName> cell = CellName::parse(name);
    if (!cell) return false;
    if (dimensions.empty()) {
      for (const CellName::Part& part : cell->dimensions) dimensions.push_back({std::string(part.key)});
    }
    if (!std::ranges::equal(cell->dimensions, dimensions, {}, &CellName::Part::key, &NamedDimension::key)) return false;
    for (std::size_t d = 0; d < dimensions.size(); ++d) dimensions[d].add(cell->dimensions[d].value);
    for (const auto& [key, value] : cell->others) {
      if (is_latitude(std::string(key))) latitudes.push_back(static_cast<float>(parse_real(value).value_or(NAN)));
    }
    return true;
  }

  std::vector<NamedDimension> dimensions;
  std::vector<float> latitudes;  ///< Of the cells of a curvilinear grid.
};

bool runs_north(const std::string& key) { return is_latitude(key) || has_word("y south_north", lower_case(key)); }
bool runs_east(const std::string& key) { return is_longitude(key) || has_word("x west_east", lower_case(key)); }
bool is_depth(const std::string& key) {
  return has_word("depth deptht lev level plev pressure pressure_level", lower_case(key));
}

/// The dimensions that go up and across. Those that vary come first, then those named as directions, then the longest.
std::pair<Index, Index> spatial_dimensions(const std::vector<NamedDimension>& dimensions) {
  Indices order = index_range(std::ssize(dimensions));
  std::ranges::sort(order, std::greater(), [&](Index d) {
    const auto& [key, labels, code_of_label, codes] = dimensions[d];
    return std::tuple(labels.size() > 1, runs_north(key) || runs_east(key), !is_depth(key), labels.size(), d);
  });
  const auto [up, across] = std::minmax(order[0], order[1]);
  const bool is_turned = runs_east(dimensions[up].key) || is_depth(dimensions[across].key) ||
                         (runs_north(dimensions[across].key) && !is_depth(dimensions[up].key));
  return is_turned ? std::pair(across, up) : std::pair(up, across);
}

bool latitude_falls_upwards(const Grid& grid, const std::vector<float>& latitudes) {
  if (latitudes.size() != grid.cells.size()) return false;
  double count = 0;
  double rows = 0;
  double degrees = 0;
  double products = 0;
  for (std::size_t i = 0; i < latitudes.size(); ++i) {
    if (std::isnan(latitudes[i])) continue;
    count += 1;
    rows += grid.cells[i].up;
    degrees += latitudes[i];
    products += static_cast<double>(grid.cells[i].up) * latitudes[i];
  }
  return count * products < rows * degrees;
}

}  // namespace

std::optional<Grid> Grid::of(const StoredResult& result) {
  // Most results are of no grid, and the first read shows that.
  constexpr Index kNamesAtOnce = Index{1} << 14;
  NamedCells named;
  for (Index first = 0; first < result.variables(); first += kNamesAtOnce) {
    for (const std::string& name :
         result.variable_names(index_range(std::min(kNamesAtOnce, result.variables() - first), first))) {
      if (!named.add(name)) return std::nullopt;
    }
  }
  const std::vector<NamedDimension>& dimensions = named.dimensions;
  const auto [up, across] = spatial_dimensions(dimensions);
  Grid grid{GridAxis::of(dimensions[across].key, dimensions[across].labels),
            GridAxis::of(dimensions[up].key, dimensions[up].labels)};
  NamedDimension panels;
  for (Index i = 0; i < result.variables(); ++i) {
    CellName panel;
    for (Index d = 0; d < std::ssize(dimensions); ++d) {
      if (d != up && d != across)
        panel.dimensions.push_back({dimensions[d].key, dimensions[d].labels[dimensions[d].codes[i]]});
    }
    panels.add(panel.text());
    grid.cells.push_back({panels.codes[i],
                          static_cast<std::int32_t>(grid.across.slot_of_label[dimensions[across].codes[i]]),
                          static_cast<std::int32_t>(grid.up.slot_of_label[dimensions[up].codes[i]])});
  }
  grid.panels = std::move(panels.labels);
  // An array without coordinates is drawn as a picture is.
  grid.first_row_is_on_top = grid.up.key.starts_with(kUnnamedDimension) || is_depth(grid.up.key) ||
                             latitude_falls_upwards(grid, named.latitudes);
  return grid;
}

}  // namespace spca::html
