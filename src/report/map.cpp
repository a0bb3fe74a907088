#include "report/map.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "core/ties.hpp"
#include "report/png.hpp"
#include "report/svg.hpp"

namespace spca::html {
namespace {

// A square stays large enough for one alone to be seen.
constexpr Index kMostSquaresAcross = 160;
constexpr Index kMostSquaresUp = 110;
constexpr double kMapWidth = 480;
constexpr double kMapHeight = 330;
constexpr double kLeastSide = 130;
constexpr double kMapLeft = 76;
constexpr double kMapTop = 24;

// The palette: the shades of negative loadings from the darkest on, zero, the positive shades, and no cell.
constexpr int kShades = 8;
constexpr int kZero = kShades;
constexpr int kNoCell = 2 * kShades + 1;

std::vector<Color> map_palette() {
  constexpr Color kPale{250, 250, 246};
  constexpr Color kNegative{0, 90, 160};
  constexpr Color kPositive{180, 25, 35};
  std::vector<Color> palette;
  for (int shade = -kShades; shade <= kShades; ++shade) {
    // The faintest loading is still told from zero.
    const double strength = shade == 0 ? 0 : 0.15 + 0.85 * std::abs(shade) / kShades;
    Color& color = palette.emplace_back();
    for (std::size_t c = 0; c < color.size(); ++c)
      color[c] =
          static_cast<std::uint8_t>(std::lround(std::lerp(kPale[c], (shade < 0 ? kNegative : kPositive)[c], strength)));
  }
  palette.push_back({176, 176, 176});
  return palette;
}

/// The squares of one panel. Each shows the largest loading among its cells.
std::vector<std::uint8_t> map_squares(const Grid& grid, Index panel, const SparseVector& loading, double largest,
                                      Index columns) {
  const Index rows = std::min(grid.up.slots, kMostSquaresUp);
  const auto square_of = [&](const Grid::Cell& cell) {
    const Index row = (2 * Index{cell.up} + 1) * rows / (2 * grid.up.slots);
    const Index column = (2 * Index{cell.across} + 1) * columns / (2 * grid.across.slots);
    return (grid.first_row_is_on_top ? row : rows - 1 - row) * columns + column;
  };
  std::vector<std::uint8_t> squares(rows * columns, kNoCell);
  for (const Grid::Cell& cell : grid.cells) {
    if (cell.panel == panel) squares[square_of(cell)] = kZero;
  }
  for (Index i = 0; i < loading.size(); ++i) {
    const Grid::Cell& cell = grid.cells[loading.indices[i]];
    if (cell.panel != panel) continue;
    const int shade = std::max(1, static_cast<int>(std::ceil(std::abs(loading.values[i]) / largest * kShades)));
    std::uint8_t& shown = squares[square_of(cell)];
    if (shade > std::abs(shown - kZero)) shown = loading.values[i] > 0 ? kZero + shade : kZero - shade;
  }
  return squares;
}

/// A degree is as long either way, and other cells are square, unless that leaves a sliver.
Point map_size(const Grid& grid) {
  const bool has_degrees =
      is_longitude(grid.across.key) && is_latitude(grid.up.key) && grid.across.step * grid.up.step > 0;
  const double width = static_cast<double>(grid.across.slots) * (has_degrees ? grid.across.step : 1);
  const double height = static_cast<double>(grid.up.slots) * (has_degrees ? grid.up.step : 1);
  const double zoom = std::min(kMapWidth / width, kMapHeight / height);
  return {std::max(std::round(width * zoom), 2 * kLeastSide), std::max(std::round(height * zoom), kLeastSide)};
}

void draw_map_axes(Drawing& drawing, const Grid& grid, Point size) {
  constexpr Index kTickLetters = 7;
  const double right = kMapLeft + size.x;
  const double bottom = kMapTop + size.y;
  drawing.line({{kMapLeft, kMapTop}, {right, kMapTop}, {right, bottom}, {kMapLeft, bottom}, {kMapLeft, kMapTop}},
               "#555");
  for (const auto& [slot, text] : grid.across.ticks) {
    const double x = kMapLeft + size.x * (slot + 0.5) / static_cast<double>(grid.across.slots);
    drawing.line({{x, bottom}, {x, bottom + 4}}, "#555");
    drawing.text({x, bottom + 14}, shortened(text, kTickLetters), "middle");
  }
  for (const auto& [slot, text] : grid.up.ticks) {
    const double along = size.y * (slot + 0.5) / static_cast<double>(grid.up.slots);
    const double y = grid.first_row_is_on_top ? kMapTop + along : bottom - along;
    drawing.line({{kMapLeft - 4, y}, {kMapLeft, y}}, "#555");
    drawing.text({kMapLeft - 7, y}, shortened(text, kTickLetters), "end");
  }
  drawing.text({kMapLeft + size.x / 2, bottom + 34}, shortened(grid.across.key, 30), "middle");
  drawing.upright_text({13, kMapTop + size.y / 2}, shortened(grid.up.key, 20));
}

void draw_map_legend(Drawing& drawing, double left, double largest, const std::vector<Color>& palette) {
  constexpr double kStep = 6;
  const auto top_of = [](int entry) { return kMapTop + kStep * (2 * kShades - entry); };
  const auto swatch = [&](double top, double height, int entry) {
    drawing.box({left, top}, {left + 14, top + height}, fmt::format("#{:02x}", fmt::join(palette[entry], "")).c_str());
  };
  for (int entry = 0; entry < kNoCell; ++entry) swatch(top_of(entry), kStep, entry);
  drawing.text({left, kMapTop - 13}, "Loading");
  drawing.text({left + 19, top_of(2 * kShades) + 3}, fmt::format("{:.2g}", largest));
  drawing.text({left + 19, top_of(kZero) + 3}, "0");
  drawing.text({left + 19, top_of(0) + 3}, fmt::format("−{:.2g}", largest));
  swatch(top_of(0) + 20, 12, kNoCell);
  drawing.text({left + 19, top_of(0) + 26}, "left out");
}

}  // namespace

bool merges_cells(const Grid& grid) { return grid.across.slots > kMostSquaresAcross || grid.up.slots > kMostSquaresUp; }

Maps map_figures(const Grid& grid, const SparseVector& loading, Index component) {
  Vector weights(grid.panels.size());
  double largest = 0;
  for (Index i = 0; i < loading.size(); ++i) {
    weights[grid.cells[loading.indices[i]].panel] += square(loading.values[i]);
    largest = std::max(largest, std::abs(loading.values[i]));
  }
  Maps maps{{}, std::ranges::count_if(weights, [](double weight) { return weight > 0; })};
  Indices panels = descending_order(weights);
  panels.resize(std::min(maps.panels_with_loadings, kMostPanels));
  std::ranges::sort(panels);

  const std::vector<Color> palette = map_palette();
  const Point size = map_size(grid);
  const Index columns = std::min(grid.across.slots, kMostSquaresAcross);
  for (const Index panel : panels) {
    Drawing drawing(kMapLeft + size.x + 90, kMapTop + size.y + 46);
    drawing.picture({kMapLeft, kMapTop}, size,
                    png_address(map_squares(grid, panel, loading, largest, columns), columns, palette));
    if (!grid.panels[panel].empty()) drawing.text({kMapLeft, kMapTop - 13}, shortened(grid.panels[panel], 36));
    draw_map_axes(drawing, grid, size);
    draw_map_legend(drawing, kMapLeft + size.x + 14, largest, palette);
    maps.drawings.push_back(drawing.svg("map", fmt::format("A map of component {}", component + 1)));
  }
  return maps;
}

}  // namespace spca::html
