#include "matrix/routes.hpp"

#include <algorithm>
#include <cmath>

#include "core/checks.hpp"
#include "core/profile.hpp"
#include "matrix/square_factor.hpp"
#include "matrix/tall_route.hpp"
#include "recipe/columns.hpp"
#include "recipe/survey.hpp"
#include "storage/derived_streams.hpp"
#include "storage/moving.hpp"

namespace spca {
namespace {

/// Steps that leave variables out may leave some ranks with far more than others.
Dataset balanced(Dataset data) {
  // A move costs about as much as a few passes.
  constexpr double kMostImbalance = 1.1;
  const Partition even = Partition::even(data.comm, data.variables());
  const bool is_uneven =
      static_cast<double>(data.partition.largest_count()) > kMostImbalance * static_cast<double>(even.largest_count());
  return is_uneven && !data.storage->is_sparse() ? moved(data, data.comm, even) : std::move(data);
}

/// Takes the steps that leave variables out, but for those that a stream has taken, and then those on columns.
PreparedData prepare_stored(const Dataset& data, const Preprocessing& preprocessing, const Preparation& request) {
  if (!has_row_steps(preprocessing)) return prepare_columns(data, preprocessing, *request.design);
  StoredSurvey survey(data, preprocessing, *request.design);
  survey.progress = request.progress;
  survey.journal = request.journal;
  Vector raw_means;
  if (!request.plan.streams) {
    for (const RawVariable& raw : survey.raw()) raw_means.push_back(std::isfinite(raw.mean) ? raw.mean : 0);
    survey.take_steps(preprocessing);
  }
  for (const Step* step : steps_of(preprocessing)) {
    if (step->select_in_storage != nullptr) step->select_in_storage(survey, preprocessing);
  }
  PreparedData prepared = prepare_columns(balanced(survey.columns()), preprocessing, *request.design);
  prepared.selected = data.comm.allgatherv(select(data.partition.own_range(), survey.kept()));
  prepared.raw_means = std::move(raw_means);
  return prepared;
}

void check_prepared(PreparedData& prepared) {
  const Preprocessing& preprocessing = prepared.recipe.preprocessing;
  if (prepared.matrix.live_variables() == 0) {
    refuse("every variable is constant{}, so there is no variance to explain",
           preprocessing.covariates.empty() ? "" : " once the `covariates` are regressed out");
  }
  if (!std::isnormal(prepared.variance(prepared.matrix.sum_of_squares())))
    refuse("the variances are beyond the range of a double; change the units, or use `scale`");
  if (preprocessing.scale && prepared.constants > 0 && !leaves_out_constants(preprocessing)) {
    prepared.warnings.push_back(fmt::format("{} constant variable(s) cannot be scaled, and {}", prepared.constants,
                                            preprocessing.center ? "get loading 0" : "keep their units"));
  }
}

bool holds_counts(const Dataset& data) {
  const auto is_count = [](double value) { return value >= 0 && value == std::floor(value); };
  bool all = true;
  for (Index j = 0; all && j < data.partition.count(); ++j)
    all = std::ranges::all_of(data.storage->stored(j).values, is_count);
  return !data.comm.allreduce_or(!all);
}

bool is_single_cell_format(const std::string& format) {
  return format.starts_with("AnnData") || format.starts_with("10x") ||
         has_word("loom Seurat SingleCellExperiment", format);
}

}  // namespace

PreparedData fit_recipe(const Preparation& request) {
  const ProfiledStage stage("recipe");
  const Dataset& data = request.data;
  const Preprocessing preprocessing = resolved(request.preprocessing);
  const Design& design = *request.design;
  if (data.samples() < 2) refuse("a variance needs two samples, and the input has one; see `samples_in`");
  Samples source{{.comm = data.comm, .partition = data.partition}, request.plan, request.design, request.components};
  source.raw.filled_shares = data.filled_shares;
  if (data.variants && !preprocessing.prune.empty()) source.raw.variants = {.chromosomes = data.variants->chromosomes};

  std::optional<PreparedData> prepared;
  if (request.plan.streams) {
    source.raw.stream = stream_of(data);
    const Passes passes{data.comm, source.raw.stream, request.progress, request.journal, request.execution.threads};
    source.raw.stream->keep_for_later_passes();
    const bool is_tall = request.plan.route == Route::tall;
    RowFit& fit = source.fit = fit_row_steps(passes, data, preprocessing, design, is_tall);
    if (is_tall) prepared = prepare_tall(passes, fit, preprocessing, design, request.components);
    if (!prepared) prepared = prepare_stored(collect_columns(passes, fit), preprocessing, request);
    prepared->selected = prepared->selected.empty() ? fit.selected : select(fit.selected, prepared->selected);
    prepared->raw_means = select(fit.raw_means, data.partition.own_range());
    prepared->recipe.sample_total = fit.steps.total;
    prepared->warnings.insert(prepared->warnings.begin(), fit.warnings.begin(), fit.warnings.end());
  } else {
    source.raw.storage = data.storage;
    prepared = prepare_stored(data, preprocessing, request);
  }
  weigh_by_area(*prepared, prepared->selected, design);
  prepared->source = std::move(source);
  prepared->matrix.set_execution(request.execution);
  return std::move(*prepared);
}

PreparedData prepare(const Preparation& request, Eigensolver& eigensolver) {
  const ProfiledStage stage("recipe");
  const Dataset& data = request.data;
  if (request.preprocessing.covariance) {
    PreparedData prepared = prepare_covariance(data, resolved(request.preprocessing), eigensolver);
    prepared.matrix.set_execution(request.execution);
    return prepared;
  }
  PreparedData prepared = fit_recipe(request);
  const DataMatrix& a = prepared.matrix;
  if (prepared.values && looks_symmetric({.comm = a.comm(), .partition = a.partition(), .storage = prepared.values})) {
    prepared.warnings.emplace_back(
        "the input is square and symmetric; if it is a covariance or correlation matrix, add `covariance`");
  }
  check_prepared(prepared);
  if (is_single_cell_format(data.format) && !changes_rows(request.preprocessing) && !request.preprocessing.counts &&
      (request.plan.streams ? prepared.source.fit.is_counts : holds_counts(data))) {
    prepared.warnings.emplace_back(
        "the values look like raw counts, in which the most abundant genes decide the components; "
        "add `counts` to normalise them as single-cell tools do");
  }
  return prepared;
}

PreparedData prepare(const Dataset& data, const Preprocessing& preprocessing) {
  Eigensolver eigensolver(data.comm, EigensolverChoice::automatic);
  return prepare({data, preprocessing}, eigensolver);
}

}  // namespace spca
