#include "matrix/routes.hpp"

#include <cmath>
#include <map>

#include "core/checks.hpp"
#include "core/limits.hpp"
#include "core/random.hpp"
#include "core/thresholds.hpp"
#include "matrix/narrowing.hpp"
#include "matrix/tall_route.hpp"
#include "recipe/columns.hpp"
#include "storage/derived_streams.hpp"

namespace spca {
namespace {

/// All ranks' local columns, as indices of the whole.
Indices as_variables(const Dataset& whole, Indices columns) {
  for (Index& column : columns) column += whole.partition.first();
  return whole.comm.allgatherv(columns);
}

PreparedData prepare_columns(const Dataset& data, const Preprocessing& preprocessing,
                             const std::shared_ptr<const Design>& design) {
  Eigensolver unused(data.comm, EigensolverChoice::automatic);
  return prepare(data, preprocessing, unused, design);
}

void require_two_samples(Index samples) {
  if (samples < 2) refuse("a variance needs two samples, and the input has one; see `samples_in`");
}

/// The whole data has passed the check for gaps, but a part of it may select a variable that the whole left out.
Preprocessing for_training(Preprocessing preprocessing) {
  preprocessing.missing = Missing::mean;
  return preprocessing;
}

/// For data in storage, of which the recipe leaves some variables out.
RoutedData prepare_narrowed(const Preparation& request, const Preprocessing& preprocessing) {
  const Dataset& data = request.data;
  const std::shared_ptr<const Design>& design = request.design;
  require_two_samples(data.samples());
  Vector means;
  const Narrowed narrowed =
      narrow_by_recipe(data, preprocessing, design->weights(), true, means, request.progress, request.journal);
  RoutedData routed{prepare_columns(narrowed.data, preprocessing, design), as_variables(data, narrowed.columns),
                    std::move(means)};
  routed.split = [&data, preprocessing = for_training(preprocessing), design, unit = routed.unit](IndexSpan samples) {
    Dataset part{.comm = data.comm, .partition = data.partition, .variants = data.variants};
    part.comm.agree([&] { part.storage = data.storage->with_rows(samples); });
    Vector unused;
    const Indices columns =
        narrow_by_recipe(part, preprocessing, design->with_samples(samples).weights(), true, unused).columns;
    part.storage = nullptr;
    return split_stored(with_columns(data, columns), preprocessing, *design, true, unit, samples);
  };
  return routed;
}

/// One pass sums each part, and any parts then join without the file.
JoinParts divide_tall(const Passes& passes, const RowFit& fit, const Preprocessing& preprocessing,
                      const std::shared_ptr<const Design>& design, const Indices& part_of_sample, Index parts) {
  const auto sums_of =
      sum_products_by_part(passes, fit.steps, std::ssize(fit.selected), *design, part_of_sample, parts);
  return [=](IndexSpan chosen) {
    const Design own_design = design->with_samples(samples_of_parts(part_of_sample, chosen));
    CentredGram sums = sums_of(chosen);
    if (sums.samples > 1) {
      if (auto prepared = prepare_from_sums(passes.comm, std::move(sums), preprocessing, own_design, 1))
        return std::move(*prepared);
    }
    return prepare_columns(collect_columns(passes, fit), preprocessing, design).divide(part_of_sample, parts)(chosen);
  };
}

RoutedData prepare_streamed(const Dataset& names, const Passes& passes, const Preprocessing& preprocessing,
                            const std::shared_ptr<const Design>& design, Route route, Index components, RowFit& fit) {
  require_two_samples(passes.stream->samples());
  fit = fit_row_steps(passes, names, preprocessing, design->weights());
  Indices selected = fit.selected;
  std::optional<PreparedData> prepared;
  if (route == Route::tall) prepared = prepare_tall(passes, fit, preprocessing, *design, components);
  if (prepared) {
    const Passes unrecorded{passes.comm, passes.stream};
    prepared->values = [=] { return collect_columns(unrecorded, fit); };
    prepared->divide = [=](const Indices& part_of_sample, Index parts) {
      return divide_tall(unrecorded, fit, preprocessing, design, part_of_sample, parts);
    };
  } else {
    Dataset columns = collect_columns(passes, fit);
    if (!preprocessing.prune.empty()) {
      Vector unused;
      Narrowed pruned =
          narrow_by_recipe(columns, preprocessing, design->weights(), false, unused, passes.progress, passes.journal);
      selected = select(selected, as_variables(columns, pruned.columns));
      columns = std::move(pruned.data);
    }
    prepared = prepare_columns(columns, preprocessing, design);
  }
  prepared->recipe.sample_total = fit.steps.total;
  prepared->warnings.insert(prepared->warnings.begin(), fit.warnings.begin(), fit.warnings.end());
  return {std::move(*prepared),
          std::move(selected),
          select(fit.raw_means, index_range(names.partition.count(), names.partition.first())),
          fit.steps,
          {passes.comm, passes.stream},
          design};
}

/// Fits the whole recipe again on some of the samples.
TrainingSplit split_streamed(const Passes& passes, const Preprocessing& preprocessing, const Design& design,
                             Route route, Index components, double unit, IndexSpan samples) {
  const Passes some{passes.comm, with_samples(passes.stream, {samples.begin(), samples.end()})};
  const auto own_design = std::make_shared<const Design>(design.with_samples(samples));
  // The whole data has passed the checks, so no message needs a name.
  const Dataset unnamed{
      .comm = passes.comm, .partition = Partition::even(passes.comm, some.stream->variables()), .stream = some.stream};
  RowFit fit;
  const auto fitted =
      std::make_shared<RoutedData>(prepare_streamed(unnamed, some, preprocessing, own_design, route, components, fit));
  fitted->design = std::make_shared<const Design>(design.centred_like(*own_design));
  fitted->steps->fillers = fit.raw_means;
  return {fitted->matrix, [=](const std::vector<SparseVector>& loadings) {
            Matrix scores = fitted->scorer(loadings).all({passes.comm, passes.stream});
            scale(scores.values(), 1 / unit);
            return scores;
          }};
}

bool holds_counts(const Dataset& data) {
  const auto is_count = [](double value) { return value >= 0 && value == std::floor(value); };
  bool all = true;
  for (Index j = 0; all && j < data.partition.count(); ++j)
    all = std::ranges::all_of(data.storage->stored(j).values, is_count);
  return !data.comm.allreduce_or(!all);
}

bool is_single_cell_format(const std::string& format) {
  return format.starts_with("AnnData") || format.starts_with("10x") || format == "loom";
}

}  // namespace

Route route_for(Index samples, Index variables, const Preprocessing& preprocessing, Route asked) {
  const Index kept = std::min(variables, resolved(preprocessing).top_variables.value_or(variables));
  if (asked == Route::tall && (preprocessing.covariance || !preprocessing.prune.empty()))
    refuse("`prune` and `covariance` need the matrix in memory; leave out `route`");
  if (asked == Route::tall && preprocessing.about_medians)
    refuse("`robust` needs the matrix in memory; leave out `route`");
  if (preprocessing.covariance || !preprocessing.prune.empty() || preprocessing.about_medians ||
      asked == Route::columns)
    return Route::columns;
  if (asked == Route::tall) require_square_order(kept, "`route=tall`", "lower `top_variables`, or use `route=columns`");
  return asked == Route::tall ||
                 (kept <= thresholds().known_gram && samples >= std::max(thresholds().tall_samples, 2 * kept))
             ? Route::tall
             : Route::columns;
}

bool is_streamed(const Dataset& data, const Preprocessing& preprocessing, Route asked) {
  if (data.variants && (changes_rows(preprocessing) || asked == Route::tall))
    refuse("genotypes stay at two bits a call, so they take none of `counts`, `normalize`, `log1p` and `route=tall`");
  if (changes_rows(preprocessing) || (data.stream && preprocessing.top_variables)) return true;
  // Dense values that are already in memory are reduced where they lie.
  const bool may_be_tall = data.stream || asked == Route::tall || data.storage->is_sparse();
  return may_be_tall && route_for(data.samples(), data.variables(), preprocessing, asked) == Route::tall;
}

Scorer RoutedData::scorer(const std::vector<SparseVector>& loadings) const {
  return {matrix.comm(),
          recipe,
          loadings,
          *steps,
          design,
          passes.stream->variables(),
          [&](Index j) {
            return selected[j]; }};
}

RoutedData prepare_by_route(const Preparation& request, Eigensolver& eigensolver) {
  const Dataset& data = request.data;
  check_recipe(request.preprocessing);
  const Preprocessing preprocessing = resolved(request.preprocessing);
  const Route route = route_for(data.samples(), data.variables(), preprocessing, request.execution.route);
  const bool streams = data.stream || is_streamed(data, preprocessing, request.execution.route);
  RowFit fit;
  RoutedData routed = streams ? prepare_streamed(data, {data.comm, stream_of(data), request.progress, request.journal},
                                                 preprocessing, request.design, route, request.components, fit)
                      : has_row_steps(preprocessing)
                          ? prepare_narrowed(request, preprocessing)
                          : RoutedData{prepare(data, preprocessing, eigensolver, request.design)};
  routed.matrix.set_execution(request.execution);
  if (is_single_cell_format(data.format) && !changes_rows(preprocessing) && !preprocessing.counts &&
      !preprocessing.covariance && (streams ? fit.is_counts : holds_counts(data))) {
    routed.warnings.emplace_back(
        "the values look like raw counts, in which the most abundant genes decide the components; "
        "add `counts` to normalise them as single-cell tools do");
  }
  if (!streams) return routed;
  // A factor is small, and is kept for the next time that its samples are asked for.
  const auto factors = std::make_shared<std::map<Index, TrainingSplit>>();
  routed.split = [=, passes = routed.passes, design = request.design, components = request.components,
                  unit = routed.unit](IndexSpan samples) {
    Index key = 0;
    for (const Index sample : samples) key += static_cast<Index>(KeyedRandom(0).bits(sample) >> 33U);
    if (const auto found = factors->find(key); found != factors->end()) return found->second;
    TrainingSplit split =
        split_streamed(passes, for_training(preprocessing), *design, route, components, unit, samples);
    if (route == Route::tall) factors->emplace(key, split);
    return split;
  };
  return routed;
}

}  // namespace spca
