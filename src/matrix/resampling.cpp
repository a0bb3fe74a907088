#include "matrix/resampling.hpp"

#include <algorithm>

#include "core/checks.hpp"
#include "matrix/routes.hpp"
#include "matrix/tall_route.hpp"
#include "recipe/columns.hpp"
#include "storage/derived_streams.hpp"
#include "storage/moving.hpp"

namespace spca {
namespace {

/// `design` is that of those samples.
Dataset some_samples(Dataset data, IndexSpan samples, const Design& design) {
  if (design.total_weight(std::ssize(samples)) <= 1)
    refuse("a part of the samples has too little weight for a variance; give more of them `sample_weights` above 0");
  if (data.stream) data.stream = with_samples(data.stream, {samples.begin(), samples.end()});
  if (data.storage) data.comm.agree([&] { data.storage = data.storage->with_rows(samples); });
  return data;
}

}  // namespace

Passes passes_over(const PreparedData& data) {
  return {.comm = data.source.raw.comm, .stream = data.source.raw.stream, .threads = data.matrix.execution().threads};
}

Indices dealt(Index samples, Index parts, const KeyedRandom& random) {
  std::vector<std::pair<std::uint64_t, Index>> order(samples);
  for (Index i = 0; i < samples; ++i) order[i] = {random.bits(i), i};
  std::ranges::sort(order);
  Indices part_of(samples);
  for (Index place = 0; place < samples; ++place) part_of[order[place].second] = place % parts;
  return part_of;
}

Dataset values_of(const PreparedData& data) {
  if (!data.values) return collect_columns(passes_over(data), data.source.fit);
  return {.comm = data.matrix.comm(), .partition = data.matrix.partition(), .storage = data.values};
}

Dataset copy_for(const Teams& teams, const Dataset& data) {
  return teams.count() == 1 ? data : moved(data, teams.own(), Partition::even(teams.own(), data.variables()));
}

Scorer stream_scorer(const PreparedData& data, const std::vector<SparseVector>& loadings) {
  const Samples& source = data.source;
  return {source.raw.comm,        data.recipe,  loadings, source.fit.steps, source.design,
          source.raw.variables(), data.selected};
}

Matrix own_scores(const PreparedData& data, const std::vector<SparseVector>& loadings) {
  if (data.route == Route::tall) return stream_scorer(data, loadings).all(passes_over(data));
  return Scorer(data.matrix.comm(), data.recipe, loadings, {}, data.source.design, data.matrix.variables())
      .of_columns(values_of(data));
}

PreparedData refitted_to(const PreparedData& whole, IndexSpan samples) {
  const Samples& source = whole.source;
  const auto design = std::make_shared<const Design>(source.design->with_samples(samples));
  // The whole data has passed the check for gaps, but a part of it may select a variable that the whole left out.
  Preprocessing preprocessing = whole.recipe.preprocessing;
  preprocessing.missing = Missing::mean;
  PreparedData part = fit_recipe({some_samples(source.raw, samples, *design), preprocessing, source.plan,
                                  whole.matrix.execution(), design, source.components});
  part.source.raw = {};
  part.source.excluded = source.excluded;
  return part;
}

Matrix scores_under(const PreparedData& refitted, const PreparedData& whole,
                    const std::vector<SparseVector>& loadings) {
  Dataset all = whole.source.raw;
  RowSteps steps = refitted.source.fit.steps;
  // The other samples may have gaps where those had none.
  steps.fillers = refitted.source.fit.raw_means;
  const Scorer scorer(all.comm, refitted.recipe, loadings, std::move(steps),
                      std::make_shared<const Design>(whole.source.design->centred_like(*refitted.source.design)),
                      all.variables(), refitted.selected);
  if (all.stream) return scorer.all(passes_over(whole));
  if (all.storage != whole.values && all.storage->type() >= ElementType::float32)
    all.storage = all.storage->filled(refitted.selected.empty() ? refitted.recipe.means : refitted.raw_means);
  return scorer.of_columns(all);
}

Parts::Parts(const PreparedData& whole, Indices part_of_sample, Index parts, Index joins)
    : whole_(whole),
      part_of_sample_(std::move(part_of_sample)),
      values_(whole.route == Route::tall ? std::nullopt : std::optional(values_of(whole))),
      teams_(whole.matrix.comm(), joins, values_ ? bytes_when_moved(values_->comm, *values_->storage) : 0) {
  if (whole.recipe.preprocessing.clip) clipped_scales_ = whole.matrix.comm().allgatherv(whole.recipe.scales);
  if (values_) {
    values_ = copy_for(teams_, *values_);
  } else {
    sums_of_ = sum_products_by_part(passes_over(whole), whole.source.fit.steps, whole.matrix.variables(),
                                    *whole.source.design, part_of_sample_, parts);
  }
}

Indices Parts::samples_of(IndexSpan parts) const {
  Indices samples = index_range(whole_.samples);
  std::erase_if(samples, [&](Index i) { return std::ranges::count(parts, part_of_sample_[i]) == 0; });
  return samples;
}

PreparedData Parts::join_values(const Dataset& values, IndexSpan parts) const {
  const Indices samples = samples_of(parts);
  const Design design = whole_.source.design->with_samples(samples);
  PreparedData part = prepare_columns(
      some_samples(values, samples, design), whole_.recipe.preprocessing, design,
      clipped_scales_.empty() ? std::nullopt : std::optional(select(clipped_scales_, values.partition.own_range())));
  weigh_by_area(part, whole_.selected, design);
  return part;
}

std::optional<PreparedData> Parts::join(IndexSpan parts) const {
  if (!sums_of_) return join_values(*values_, parts);
  CentredGram sums = sums_of_(parts);
  if (!(sums.samples > 1)) return std::nullopt;
  std::optional<PreparedData> part =
      prepare_from_sums(teams_.own(), std::move(sums), whole_.recipe.preprocessing,
                        whole_.source.design->with_samples(samples_of(parts)), 1, clipped_scales_);
  if (part) weigh_by_area(*part, whole_.selected, *whole_.source.design);
  return part;
}

PreparedData Parts::join_on_all(IndexSpan parts) {
  assert(sums_of_);
  if (!values_) values_ = values_of(whole_);
  return join_values(*values_, parts);
}

}  // namespace spca
