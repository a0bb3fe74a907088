#include "recipe/missing.hpp"

#include <algorithm>
#include <cmath>

#include "core/checks.hpp"
#include "recipe/weighted_columns.hpp"

namespace spca {
namespace {

struct Gaps {
  Index count = 0;
  Index first_sample;
  Index first_variable;
};

bool is_finite(const kernels::Moments& moments) { return std::isfinite(moments.mean + moments.deviation); }

[[noreturn]] void refuse_units(const Dataset& data, Index column) {
  refuse("the values of variable {} are too large or too small to sum; change their units",
         data.name_of(data.partition.first() + column));
}

/// Counts a column's missing values, and returns the mean of the others.
double inspect(const Dataset& data, Index column, Gaps& gaps) {
  const Index variable = data.partition.first() + column;
  const SparseVector stored = data.storage->stored(column);
  Index missing = 0;
  const auto first_present = std::ranges::find_if(stored.values, [](double value) { return !std::isnan(value); });
  // Summing about a present value leaves a constant variable exactly constant.
  const double origin = stored.size() < data.samples() || first_present == stored.values.end() ? 0 : *first_present;
  double total = 0;
  for (Index i = 0; i < stored.size(); ++i) {
    const double value = stored.values[i];
    if (std::isinf(value)) {
      refuse("sample {} of variable {} is {}; remove or replace such values", data.sample_name(stored.indices[i]),
             data.name_of(variable), value);
    }
    if (!std::isnan(value)) {
      total += value - origin;
      continue;
    }
    ++missing;
    if (stored.indices[i] < gaps.first_sample) gaps = {gaps.count, stored.indices[i], variable};
  }
  if (missing == 0 || !std::isfinite(total)) refuse_units(data, column);
  gaps.count += missing;
  return missing == data.samples() ? 0 : origin + total / static_cast<double>(data.samples() - missing);
}

/// The same for small whole numbers, without reading them.
double count_gaps(const Dataset& data, Index column, Gaps& gaps) {
  const Presence present = data.storage->presence(column);
  gaps.count += data.samples() - present.count;
  return present.mean();
}

}  // namespace

std::string filled_warning(Index count, Index values, const char* how) {
  return fmt::format("{} missing value(s) were filled {}, which is {:.2g}% of the values", count, how,
                     std::min(100 * static_cast<double>(count) / static_cast<double>(values), 99.0));
}

ColumnMoments checked_moments(const Dataset& data, Missing policy, Values means) {
  const Communicator& comm = data.comm;
  ColumnMoments moments{std::vector<kernels::Moments>(data.partition.count()), data.storage,
                        static_cast<double>(data.samples())};
  Gaps gaps{0, data.samples(), data.variables()};
  comm.agree([&] {
    Vector fillers(data.partition.count());
    Indices incomplete;
    for (Index j = 0; j < data.partition.count(); ++j) {
      moments.own[j] = data.storage->moments(j);
      if (is_finite(moments.own[j])) continue;
      const double mean = policy != Missing::error && data.storage->is_its_own_codes() ? count_gaps(data, j, gaps)
                                                                                       : inspect(data, j, gaps);
      fillers[j] = means.empty() ? mean : means[j];
      incomplete.push_back(j);
    }
    if (incomplete.empty() || policy == Missing::error) return;
    moments.storage = data.storage->filled(std::move(fillers));
    for (const Index j : incomplete) {
      moments.own[j] = moments.storage->moments(j);
      if (!is_finite(moments.own[j])) refuse_units(data, j);
    }
  });
  const Index count = comm.allreduce_sum(gaps.count);
  if (count > 0 && policy == Missing::error) {
    const Index sample = comm.allreduce_min(gaps.first_sample);
    const Indices variable{comm.allreduce_min(gaps.first_sample == sample ? gaps.first_variable : data.variables())};
    refuse("{} value(s) are missing, the first in sample {} of variable {}; `missing=mean` fills them", count,
           data.sample_name(sample), data.names_of(variable)[0]);
  }
  if (count > 0) moments.warnings.push_back(filled_warning(count, data.samples() * data.variables()));
  return moments;
}

ColumnMoments weighted_moments(const Dataset& data, Missing policy, Values weights) {
  if (weights.empty()) return checked_moments(data, policy);
  std::vector<kernels::Moments> own;
  Vector means;
  data.comm.agree([&] {
    for (const WeightedColumn& column : weighted_columns(*data.storage, weights)) {
      own.push_back(column.moments);
      means.push_back(column.moments.mean);
    }
  });
  ColumnMoments moments = checked_moments(data, policy, means);
  moments.own = std::move(own);
  moments.samples = sum(weights);
  return moments;
}

}  // namespace spca
