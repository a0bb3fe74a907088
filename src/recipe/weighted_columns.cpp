#include "recipe/weighted_columns.hpp"

#include <cmath>

namespace spca {
namespace {

struct Counted {
  double value;
  double weight;
};

/// The values that are present and have a weight, with all that a sparse column leaves out as one zero.
class CountedValues {
 public:
  CountedValues(const Storage& storage, Values weights)
      : storage_(storage),
        weights_(weights),
        total_(weights.empty() ? static_cast<double>(storage.rows()) : sum(weights)),
        counting_(storage.rows() - std::ranges::count(weights, 0.0)) {}

  std::vector<Counted> of(Index column, double& missing_weight) const {
    const SparseVector stored = storage_.stored(column);
    std::vector<Counted> values;
    double listed_weight = 0;
    Index listed = 0;
    for (Index i = 0; i < stored.size(); ++i) {
      const double weight = weights_.empty() ? 1 : weights_[stored.indices[i]];
      if (weight == 0) continue;
      listed_weight += weight;
      ++listed;
      if (std::isnan(stored.values[i])) {
        missing_weight += weight;
      } else {
        values.push_back({stored.values[i], weight});
      }
    }
    if (listed < counting_ && listed_weight < total_) values.push_back({0, total_ - listed_weight});
    return values;
  }

 private:
  const Storage& storage_;
  Values weights_;
  double total_;
  Index counting_;
};

kernels::Moments moments_of(const std::vector<Counted>& values) {
  if (values.empty()) return {};
  // Summing about a value leaves a constant variable exactly constant.
  const double origin = values.back().value;
  kernels::Moments moments{origin, origin, 0, 0};
  double total = 0;
  for (const auto [value, weight] : values) {
    moments = {std::min(moments.minimum, value), std::max(moments.maximum, value),
               moments.mean + weight * (value - origin), 0};
    total += weight;
  }
  moments.mean = origin + moments.mean / total;
  const double range = moments.maximum - moments.minimum;
  if (range == 0) return moments;
  for (const auto [value, weight] : values) moments.deviation += weight * square((value - moments.mean) / range);
  moments.deviation = range * std::sqrt(moments.deviation);
  return moments;
}

/// The least value that has more than `below` of the weight at or under it, by quickselect.
double first_above(std::span<Counted> values, double below) {
  while (values.size() > 1) {
    const std::size_t half = values.size() / 2;
    std::ranges::nth_element(values, values.begin() + static_cast<Index>(half), {}, &Counted::value);
    double lower = 0;
    for (const Counted& counted : values.first(half)) lower += counted.weight;
    values = lower > below ? values.first(half) : values.subspan(half);
    below -= lower > below ? 0 : lower;
  }
  return values[0].value;
}

}  // namespace

std::vector<WeightedColumn> weighted_columns(const Storage& storage, Values weights) {
  const CountedValues values(storage, weights);
  std::vector<WeightedColumn> columns(storage.columns());
  for (Index j = 0; j < storage.columns(); ++j)
    columns[j].moments = moments_of(values.of(j, columns[j].missing_weight));
  return columns;
}

Vector column_medians(const Storage& storage, Values weights) {
  const CountedValues counted(storage, weights);
  const double half = (weights.empty() ? static_cast<double>(storage.rows()) : sum(weights)) / 2;
  Vector medians;
  for (Index j = 0; j < storage.columns(); ++j) {
    double missing_weight = 0;
    std::vector<Counted> values = counted.of(j, missing_weight);
    // The two differ where exactly half the weight lies on each side.
    medians.push_back(first_above(values, half * (1 - 1e-12)) / 2 + first_above(values, half * (1 + 1e-12)) / 2);
  }
  return medians;
}

}  // namespace spca
