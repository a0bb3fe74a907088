#include "recipe/filters.hpp"

#include "core/checks.hpp"
#include "recipe/missing.hpp"
#include "recipe/top_variables.hpp"
#include "recipe/weighted_columns.hpp"

namespace spca {

bool passes_filters(const Preprocessing& preprocessing, double mean, double missing_share) {
  // A frequency that equals the limit passes, however the two were rounded.
  constexpr double kRounding = 1e-12;
  return (!preprocessing.maf || std::min(mean, 2 - mean) / 2 >= *preprocessing.maf - kRounding) &&
         missing_share <= preprocessing.max_missing.value_or(1) + kRounding;
}

void require_allele_counts(const Preprocessing& preprocessing, double minimum, double maximum) {
  if ((preprocessing.maf || preprocessing.scale_by == ScaleBy::allele_frequency) && (minimum < 0 || maximum > 2)) {
    refuse(
        "`maf` and `scale_by=allele-frequency` need counts of an allele, from 0 to 2, and the input has the value {:g}",
        minimum < 0 ? minimum : maximum);
  }
}

void refuse_empty_filters() { refuse("no variable passes; lower `maf`, or raise `max_missing`"); }

Indices filtered_columns(const Dataset& data, const Preprocessing& preprocessing, Values weights, Vector& means) {
  Indices kept;
  Vector extremes(2);
  const auto weighted = weights.empty() ? std::vector<WeightedColumn>() : weighted_columns(*data.storage, weights);
  const double total_weight = sum(weights);
  for (Index j = 0; j < data.partition.count(); ++j) {
    const Presence present = data.storage->presence(j);
    const double mean = weights.empty() ? present.mean() : weighted[j].moments.mean;
    const double missing_share = weights.empty()
                                     ? 1 - static_cast<double>(present.count) / static_cast<double>(data.samples())
                                     : weighted[j].missing_weight / total_weight;
    means.push_back(std::isfinite(mean) ? mean : 0);
    extremes = {std::max(extremes[0], -present.minimum), std::max(extremes[1], present.maximum)};
    if (passes_filters(preprocessing, mean, missing_share)) kept.push_back(j);
  }
  data.comm.allreduce_max(extremes);
  require_allele_counts(preprocessing, -extremes[0], extremes[1]);
  if (!data.comm.allreduce_or(!kept.empty())) refuse_empty_filters();
  return kept;
}

Indices top_columns(const Dataset& data, const Preprocessing& preprocessing, Values weights) {
  const ColumnMoments moments = weighted_moments(data, preprocessing.missing, weights);
  Vector means;
  Vector variances;
  for (const kernels::Moments& column : moments.own) {
    means.push_back(column.mean);
    variances.push_back(square(column.deviation) / (moments.samples - 1));
  }
  Indices own =
      data.partition.owned(top_variables(data.comm.allgatherv(means), data.comm.allgatherv(variances), preprocessing));
  for (Index& j : own) j -= data.partition.first();
  return own;
}

}  // namespace spca
