#include "recipe/row_steps.hpp"

#include <array>
#include <cmath>
#include <utility>

namespace spca {

double quick_sum(Values values) {
  std::array<double, 4> parts{};
  std::size_t i = 0;
  for (; i + parts.size() <= values.size(); i += parts.size()) {
    for (std::size_t part = 0; part < parts.size(); ++part) parts[part] += values[i + part];
  }
  for (; i < values.size(); ++i) parts[0] += values[i];
  return (parts[0] + parts[1]) + (parts[2] + parts[3]);
}

RowSteps::RowSteps(const Preprocessing& preprocessing, double sample_total)
    : total(sample_total), takes_logs(preprocessing.log1p == true) {
  for (const Step* step : steps_of(preprocessing)) {
    if (step->map != nullptr) maps.push_back(step->map);
  }
}

void RowSteps::map(std::span<double> row, double factor) const {
  for (const auto each : maps) each(row, std::exchange(factor, 1));
  if (factor != 1) scale(row, factor);
}

void RowSteps::keep_only(IndexSpan kept, Index variables) {
  places.assign(std::ssize(kept) == variables ? 0 : variables, -1);
  for (std::size_t i = 0; i < kept.size() && !places.empty(); ++i) places[kept[i]] = static_cast<std::int32_t>(i);
}

void RowSteps::fill(SampleRows& rows) const {
  for (Index e = 0; !fillers.empty() && e < rows.starts.back(); ++e) {
    if (std::isnan(rows.values[e])) rows.values[e] = fillers[rows.variables[e]];
  }
}

double RowSteps::factor_of(Values row) const {
  const double sum = total > 0 ? quick_sum(row) : 0;
  return sum > 0 ? total / sum : 1;
}

void RowSteps::apply(SampleRows& rows) const {
  fill(rows);
  std::int32_t* variables = rows.variables.data();
  double* values = rows.values.data();
  const std::int32_t* place_of = places.data();
  Index kept = 0;
  for (Index i = 0, begin = 0; i < rows.count(); ++i) {
    const Index end = rows.starts[i + 1];
    const double factor = factor_of({values + begin, values + end});
    if (places.empty()) kept = end;
    for (Index e = begin; !places.empty() && e < end; ++e) {
      const std::int32_t place = place_of[variables[e]];
      variables[kept] = place;
      values[kept] = values[e];
      kept += place >= 0 ? 1 : 0;
    }
    map({values + rows.starts[i], values + kept}, factor);
    rows.starts[i + 1] = kept;
    begin = end;
  }
  for (Index e = 0; !limits.empty() && e < kept; ++e)
    values[e] = limits[variables[e]].hold(values[e]) - limits[variables[e]].hold(0);
}

}  // namespace spca
