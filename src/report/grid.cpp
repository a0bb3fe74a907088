#include "report/grid.hpp"

#include <algorithm>
#include <cmath>

#include "io/arrays/cell_name.hpp"
#include "io/results/named_cells.hpp"

namespace spca::html {
namespace {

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

bool latitude_falls_upwards(const Grid& grid, const NamedCells& named) {
  const auto found = std::ranges::find_if(named.others, is_latitude, &NamedDimension::key);
  if (found == named.others.end()) return false;
  const Vector latitudes = found->numbers();
  double count = 0;
  double rows = 0;
  double degrees = 0;
  double products = 0;
  for (std::size_t i = 0; i < latitudes.size(); ++i) {
    if (std::isnan(latitudes[i])) continue;
    count += 1;
    rows += grid.cells[i].up;
    degrees += latitudes[i];
    products += grid.cells[i].up * latitudes[i];
  }
  return count * products < rows * degrees;
}

}  // namespace

std::optional<Grid> Grid::of(const StoredResult& result) {
  const std::optional<NamedCells> named = NamedCells::of(result);
  if (!named) return std::nullopt;
  const std::vector<NamedDimension>& dimensions = named->dimensions;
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
  grid.first_row_is_on_top =
      grid.up.key.starts_with(kUnnamedDimension) || is_depth(grid.up.key) || latitude_falls_upwards(grid, *named);
  return grid;
}

}  // namespace spca::html
