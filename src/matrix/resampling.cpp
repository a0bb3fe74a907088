#include "matrix/resampling.hpp"

#include <algorithm>

#include "core/checks.hpp"
#include "matrix/routes.hpp"
#include "matrix/tall_route.hpp"
#include "recipe/columns.hpp"
#include "storage/derived_streams.hpp"

namespace spca {
namespace {

Passes passes_over(const PreparedData& data) { return {data.source.raw.comm, data.source.raw.stream}; }

/// `design` is that of those samples.
Dataset some_samples(Dataset data, IndexSpan samples, const Design& design) {
  if (design.total_weight(std::ssize(samples)) <= 1)
    refuse("a part of the samples has too little weight for a variance; give more of them `sample_weights` above 0");
  if (data.stream) data.stream = with_samples(data.stream, {samples.begin(), samples.end()});
  if (data.storage) data.comm.agree([&] { data.storage = data.storage->with_rows(samples); });
  return data;
}

}  // namespace

Indices dealt(Index samples, Index parts, const KeyedRandom& random) {
  Indices order = index_range(samples);
  std::ranges::sort(order, {}, [&](Index i) { return random.bits(i); });
  Indices part_of(samples);
  for (Index place = 0; place < samples; ++place) part_of[order[place]] = place % parts;
  return part_of;
}

Dataset values_of(const PreparedData& data) {
  if (!data.values) return collect_columns(passes_over(data), data.source.fit);
  return {.comm = data.matrix.comm(), .partition = data.matrix.partition(), .storage = data.values};
}

Scorer stream_scorer(const PreparedData& data, const std::vector<SparseVector>& loadings) {
  const Samples& source = data.source;
  return {source.raw.comm,        data.recipe,  loadings, source.fit.steps, source.design,
          source.raw.variables(), data.selected};
}

Matrix own_scores(const PreparedData& data, const std::vector<SparseVector>& loadings) {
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

Parts::Parts(const PreparedData& whole, Indices part_of_sample, Index parts)
    : whole_(whole), part_of_sample_(std::move(part_of_sample)) {
  if (whole.route != Route::tall) return;
  sums_of_ = sum_products_by_part(passes_over(whole), whole.source.fit.steps, whole.matrix.variables(),
                                  *whole.source.design, part_of_sample_, parts);
}

PreparedData Parts::join(IndexSpan parts) {
  Indices samples = index_range(whole_.samples);
  std::erase_if(samples, [&](Index i) { return std::ranges::count(parts, part_of_sample_[i]) == 0; });
  const Design design = whole_.source.design->with_samples(samples);
  const Preprocessing& preprocessing = whole_.recipe.preprocessing;
  if (CentredGram sums = sums_of_ ? sums_of_(parts) : CentredGram(); sums.samples > 1) {
    if (auto prepared = prepare_from_sums(whole_.matrix.comm(), std::move(sums), preprocessing, design, 1))
      return std::move(*prepared);
  }
  if (!values_) values_ = values_of(whole_);
  return prepare_columns(some_samples(*values_, samples, design), preprocessing, design);
}

}  // namespace spca
