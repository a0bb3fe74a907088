#include "recipe/survey.hpp"

#include <algorithm>

#include "core/checks.hpp"
#include "recipe/weighted_columns.hpp"

namespace spca {

void Survey::keep_if(const std::function<bool(const RawVariable&)>& passes, const char* remedy) {
  const std::vector<RawVariable>& all = raw();
  std::erase_if(kept_, [&](Index j) { return !passes(all[j]); });
  if (!comm_.allreduce_or(!kept_.empty())) refuse("no variable passes; {}", remedy);
}

Vector Survey::batch_sizes() const {
  Vector sizes(std::ranges::max(design_.batches) + 1);
  for (Index i = 0; i < std::ssize(design_.batches); ++i) sizes[design_.batches[i]] += design_.weight_of(i);
  return sizes;
}

void Survey::take_steps(const Preprocessing& preprocessing) {
  for (const Step* step : steps_of(preprocessing)) {
    if (step->select != nullptr) step->select(*this, preprocessing);
  }
}

const std::vector<RawVariable>& StoredSurvey::raw() {
  if (raw_) return *raw_;
  raw_.emplace();
  Vector extremes(2);
  const auto weighted = weights.empty() ? std::vector<WeightedColumn>() : weighted_columns(*data.storage, weights);
  const double total_weight = sum(weights);
  for (Index j = 0; j < data.partition.count(); ++j) {
    const Presence present = data.storage->presence(j);
    raw_->push_back(weights.empty() ? RawVariable{present.mean(), 1 - static_cast<double>(present.count) /
                                                                          static_cast<double>(data.samples())}
                                    : RawVariable{weighted[j].moments.mean, weighted[j].missing_weight / total_weight});
    if (data.filled_shares) raw_->back().missing_share = (*data.filled_shares)[j];
    extremes = {std::max(extremes[0], -present.minimum), std::max(extremes[1], present.maximum)};
  }
  data.comm.allreduce_max(extremes);
  require_allele_counts(preprocessing_, -extremes[0], extremes[1]);
  return *raw_;
}

Spreads StoredSurvey::spreads() {
  const ColumnMoments moments = weighted_moments(columns(), preprocessing_.missing, weights);
  Spreads spreads;
  for (const kernels::Moments& column : moments.own) {
    spreads.means.push_back(column.mean);
    spreads.variances.push_back(square(column.deviation) / (moments.samples - 1));
  }
  return spreads;
}

std::vector<Spreads> StoredSurvey::spreads_by_batch() {
  const std::shared_ptr<const Storage> filled = weighted_moments(columns(), preprocessing_.missing, weights).storage;
  const Vector sizes = batch_sizes();
  std::vector<Spreads> all;
  for (Index batch = 0; batch < std::ssize(sizes); ++batch) {
    if (sizes[batch] < 2) continue;
    Vector within(data.samples());
    for (Index i = 0; i < data.samples(); ++i) within[i] = design_.batches[i] == batch ? design_.weight_of(i) : 0;
    Spreads& spreads = all.emplace_back();
    for (const WeightedColumn& column : weighted_columns(*filled, within)) {
      spreads.means.push_back(column.moments.mean);
      spreads.variances.push_back(square(column.moments.deviation) / (sizes[batch] - 1));
    }
  }
  return all;
}

Vector StoredSurvey::nonzeros() {
  Vector counts;
  for (const Index j : kept()) {
    double& count = counts.emplace_back(weights.empty() ? data.storage->presence(j).nonzeros : 0);
    const SparseVector column = weights.empty() ? SparseVector() : data.storage->stored(j);
    for (Index i = 0; i < column.size(); ++i) count += std::abs(column.values[i]) > 0 ? weights[column.indices[i]] : 0;
    if (data.filled_shares) count -= (*data.filled_shares)[j] * design_.total_weight(data.samples());
  }
  return counts;
}

Dataset StoredSurvey::columns() const { return with_columns(data, kept()); }

Dataset with_columns(const Dataset& data, IndexSpan columns) {
  Dataset part{.comm = data.comm,
               .partition = Partition::from_counts(data.comm, std::ssize(columns)),
               .has_variable_names = true,
               .sample_names = data.sample_names};
  data.comm.agree([&] {
    part.storage = std::ssize(columns) == data.partition.count() ? data.storage : data.storage->with_columns(columns);
  });
  for (const Index j : columns) part.variable_names.push_back(data.name_of(data.partition.first() + j));
  return part;
}

void require_allele_counts(const Preprocessing& preprocessing, double minimum, double maximum) {
  if ((preprocessing.maf || preprocessing.scale_by == ScaleBy::allele_frequency) && (minimum < 0 || maximum > 2)) {
    refuse(
        "`maf` and `scale_by=allele-frequency` need counts of an allele, from 0 to 2, and the input has the value {:g}",
        minimum < 0 ? minimum : maximum);
  }
}

}  // namespace spca
