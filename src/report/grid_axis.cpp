#include "report/grid_axis.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "io/text/line_reader.hpp"
#include "report/svg.hpp"

namespace spca::html {
namespace {

/// Empty unless all are numbers.
Vector numbers_in(const Names& labels) {
  Vector numbers;
  for (const std::string& label : labels) {
    numbers.push_back(parse_real(label).value_or(NAN));
    if (!(std::abs(numbers.back()) < 1e30)) return {};
  }
  return numbers;
}

/// Adds a turn to the eastern part of a region that lies across the end of the longitudes' range, if it does.
bool join_longitudes(Vector& longitudes) {
  Vector sorted = longitudes;
  std::ranges::sort(sorted);
  const double around = sorted.front() + kTurn - sorted.back();
  double widest = 1.5 * around;
  double cut = sorted.front();
  for (std::size_t i = 1; i < sorted.size() && around > 0; ++i) {
    if (sorted[i] - sorted[i - 1] <= widest) continue;
    widest = sorted[i] - sorted[i - 1];
    cut = sorted[i];
  }
  for (double& longitude : longitudes) longitude += longitude < cut ? kTurn : 0;
  return cut > sorted.front();
}

/// The slots of ascending values whose gaps are about whole multiples of the least; otherwise empty.
Indices even_slots(const Vector& values, bool are_degrees) {
  if (values.size() < 2) return {};
  double least = HUGE_VAL;
  for (std::size_t i = 1; i < values.size(); ++i) least = std::min(least, values[i] - values[i - 1]);
  constexpr double kMostSlots = 1e6;
  if (!(values.back() - values.front() < kMostSlots * least)) return {};
  Indices slots{0};
  Index single_steps = 0;
  for (std::size_t i = 1; i < values.size(); ++i) {
    const double steps = (values[i] - values[i - 1]) / least;
    if (std::abs(steps - std::round(steps)) > 0.05 * steps) return {};
    slots.push_back(slots.back() + std::llround(steps));
    single_steps += steps < 1.5 ? 1 : 0;
  }
  // Pressure levels are multiples of one step too, but most of their gaps are wider.
  return are_degrees || 3 * single_steps >= 2 * (std::ssize(values) - 1) ? slots : Indices();
}

}  // namespace

GridAxis GridAxis::of(const std::string& key, const Names& labels) {
  const Index count = std::ssize(labels);
  Vector values = numbers_in(labels);
  const double highest = !values.empty() && std::ranges::min(values) < 0 ? kTurn / 2 : kTurn - 1e-9;
  const bool is_joined = !values.empty() && is_longitude(key) && join_longitudes(values);
  Indices order = index_range(count);
  if (!values.empty()) {
    std::ranges::stable_sort(order, {}, [&](Index i) { return values[i]; });
    values = select(values, order);
  }
  const Indices even = even_slots(values, is_latitude(key) || is_longitude(key));
  GridAxis axis{key, Indices(count), even.empty() ? count : even.back() + 1};
  for (Index i = 0; i < count; ++i) axis.slot_of_label[order[i]] = even.empty() ? i : even[i];
  if (even.empty()) {
    constexpr Index kMostTicks = 6;
    for (Index i = 0; i < count; i += (count + kMostTicks - 1) / kMostTicks)
      axis.ticks.push_back({static_cast<double>(i), labels[order[i]]});
    return axis;
  }
  axis.step = (values.back() - values.front()) / static_cast<double>(even.back());
  const Axis range{key, values.front(), values.back(), axis.step >= 1 ? Axis::Kind::whole : Axis::Kind::real};
  for (const double tick : range.ticks()) {
    const double shown = is_joined && tick > highest ? tick - kTurn : tick;
    axis.ticks.push_back({(tick - values.front()) / axis.step, fmt::format("{:.7g}", shown + 0.0)});
  }
  return axis;
}

}  // namespace spca::html
