#include "analysis/transform.hpp"

#include "analysis/projection.hpp"
#include "api/cleaned.hpp"
#include "api/job.hpp"
#include "api/matching.hpp"
#include "core/checks.hpp"
#include "core/profile.hpp"
#include "io/origin.hpp"
#include "io/results/output_file.hpp"
#include "io/results/result_file.hpp"
#include "parallel/mpi/mpi_transport.hpp"
#include "recipe/cleaning.hpp"
#include "recipe/filling.hpp"
#include "recipe/scorer.hpp"
#include "recipe/survey.hpp"
#include "recipe/value_check.hpp"
#include "spca/files.hpp"
#include "storage/derived_streams.hpp"

namespace spca {
namespace {

constexpr double kMostLacking = 0.1;
constexpr const char* kShrinking =
    "scores shrink towards 0; `missing=project` scores each sample from the values that it has";

RowSteps steps_of_transform(const Communicator& comm, const Recipe& recipe) {
  RowSteps steps(recipe.preprocessing, recipe.sample_total);
  steps.fillers = comm.allgatherv(recipe.means);
  return steps;
}

/// Scores samples a block at a time, and refuses or fills their values as a fit would.
class StreamedScores {
 public:
  StreamedScores(const Dataset& data, const MatchedResult& matched, std::shared_ptr<const Design> design)
      : data_(data),
        steps_(steps_of_transform(data.comm, matched.recipe)),
        counts_(ValueCheck::kKinds),
        values_(steps_, counts_),
        pending{{data.comm, matched.recipe, matched.loadings, steps_, std::move(design), data.variables()},
                {data.comm, stream_of(data)},
                [this](const SampleRows& rows) { values_.check(rows); }} {
    if (changes_rows(matched.recipe.preprocessing) || !has_row_steps(matched.recipe.preprocessing)) return;
    Indices used = matched.support(data.partition);
    for (Index& variable : used) variable += data.partition.first();
    values_.excuse_missing_but(data.comm.allgatherv(used), data.variables());
  }

  /// After the pass.
  void conclude(Missing missing, bool expects_counts, Names& warnings) {
    data_.comm.allreduce_sum(counts_);
    std::ranges::move(values_.conclude(data_, missing), std::back_inserter(warnings));
    const double values = static_cast<double>(data_.samples()) * static_cast<double>(data_.variables());
    if (steps_.total == 0 && steps_.maps.empty() &&
        static_cast<double>(values_.count(ValueCheck::kMissing)) > kMostLacking * values)
      warnings.push_back(std::string("with so many gaps the ") + kShrinking);
    if (const Index others = values_.count(ValueCheck::kNoCount); others > 0 && expects_counts) {
      warnings.push_back(
          fmt::format("the result was fitted to raw counts, and {} value(s) here are negative or not whole; "
                      "name the raw counts with `dataset`",
                      others));
    }
  }

 private:
  const Dataset& data_;
  RowSteps steps_;
  Vector counts_;
  ValueCheck values_;

 public:
  const PendingScores pending;
};

Matrix stored_scores(const Dataset& data, const MatchedResult& matched, std::shared_ptr<const Design> design,
                     Missing missing, Names& warnings) {
  // A variable that the recipe left out may have any number of missing values.
  const Indices used = has_row_steps(matched.recipe.preprocessing) ? matched.support(data.partition)
                                                                   : index_range(data.partition.count());

  const Names said = checked_moments(with_columns(data, used), missing, select(matched.recipe.means, used)).warnings;
  std::ranges::copy(said, std::back_inserter(warnings));
  const Dataset filled{.comm = data.comm,
                       .partition = data.partition,
                       .storage = said.empty() ? data.storage : data.storage->filled(matched.recipe.means)};
  return Scorer(data.comm, matched.recipe, matched.loadings, {}, std::move(design), data.variables())
      .of_columns(filled);
}

void check_missing_policy(const Communicator& comm, const Result& result, Missing asked) {
  const Preprocessing& fitted = result.recipe.preprocessing;
  if (asked == Missing::project) {
    if (changes_rows(fitted))
      refuse(
          "`missing=project` is not for a result that normalises or takes `log1p`, where a gap changes a sample's "
          "other values; use `missing=mean`");
    if (!comm.allreduce_or(
            std::ranges::any_of(result.components, [](const Component& c) { return c.covariances.size() > 0; })))
      refuse(
          "`missing=project` needs the variables' covariances with the scores, which this result lacks; fit again, or "
          "pass it through spca certify");
  } else if (asked != Missing::error && asked != fitted.missing &&
             (has_fitted_fill(fitted) || asked != Missing::mean)) {
    refuse("the result was not fitted with that fill; leave out `missing`, or use `missing=project`");
  }
}

/// Scores that are computed as if gaps were at their mean lie too near the middle.
void warn_of_shrinking(const Dataset& data, const Result& result, const MatchedResult& matched, Names& warnings) {
  const Communicator& comm = data.comm;
  const Indices present = matched.support(data.partition);
  const Partition stored = Partition::from_counts(comm, std::ssize(result.recipe.centers));
  const auto used = static_cast<double>(comm.allreduce_sum(std::ssize(MatchedResult(result).support(stored))));
  const double absent = used - static_cast<double>(comm.allreduce_sum(std::ssize(present)));
  const Vector gaps = data.storage ? gaps_by_sample(data, present) : Vector(data.samples());
  const Index count = std::ranges::count_if(gaps, [&](double own) { return own + absent > kMostLacking * used; });
  if (count == 0) return;
  warnings.push_back(fmt::format(
      "{} sample(s) lack more than a tenth of the variables that the components use, and up to {:.0f}%, so their {}",
      count, 100 * (std::ranges::max(gaps) + absent) / used, kShrinking));
}

/// The data after the recipe's first steps. The fit's limit on a sample's gaps was for the fitted samples.
std::shared_ptr<const Dataset> cleaned_like(const Result& result, const Dataset& data, const TransformOptions& options,
                                            Names& warnings) {
  const Preprocessing& fitted = result.recipe.preprocessing;
  Preprocessing first{.missing_values = options.missing_values.empty() ? fitted.missing_values : options.missing_values,
                      .max_missing_per_sample = options.max_missing_per_sample,
                      .log2 = fitted.log2};
  if (data.variants && !options.missing_values.empty())
    refuse("a file of genotypes marks its missing calls itself; leave out `missing_values`");
  if (data.variants) first.missing_values.clear();
  std::shared_ptr<const Dataset> clean = cleaned(data, first, warnings);
  if (!clean->storage && (cleans(fitted) || options.missing == Missing::project)) clean = in_storage(*clean);
  if (!fitted.max_missing_per_sample || options.max_missing_per_sample) return clean;
  if (const Indices sparse = samples_with_gaps(*clean, *fitted.max_missing_per_sample); !sparse.empty()) {
    warnings.push_back(
        fmt::format("{} sample(s), such as {}, lack more of the variables than the fit allowed, and are scored all the "
                    "same; `max_missing_per_sample={:g}` leaves them out",
                    sparse.size(), clean->sample_name(sparse[0]), *fitted.max_missing_per_sample));
  }
  return clean;
}

void write_description(h5::Writer& writer, const Dataset& data, const Result& result, const std::string& command) {
  writer.attribute("command", command);
  write_source(writer, data.source);
  writer.put("fitted_variance_ratio", column_of(result.components, &Component::explained_variance_ratio));
  if (!origin_of(data).families.empty()) writer.put("sample_families", origin_of(data).families);
}

}  // namespace

Missing usual_missing(const Data& data, const Result& result) {
  const Preprocessing& fitted = result.recipe.preprocessing;
  if (fitted.missing == Missing::project && changes_rows(fitted)) return Missing::mean;
  if (fitted.missing != Missing::error && (fitted.missing != Missing::mean || cleans(fitted))) return fitted.missing;
  return data.is_genotypes() ? Missing::mean : Missing::error;
}

Scores transform(const Data& data, const Result& result, const TransformOptions& options) {
  const Dataset& given = dataset_of(data);
  const Communicator& comm = given.comm;
  const Preprocessing& fitted = result.recipe.preprocessing;
  if (options.reconstruct && options.output.empty()) refuse("`reconstruct` needs `output`, the file where it goes");
  Names inputs = files_of(given.source);
  inputs.push_back(options.annotations);
  std::ranges::copy(files_of(result), std::back_inserter(inputs));
  if (!options.output.empty()) check_output(comm, options.output, inputs);
  check_result(comm, result);
  check_missing_policy(comm, result, options.missing);

  const bool projects = options.missing == Missing::project;
  Names warnings;
  std::shared_ptr<const Dataset> clean = cleaned_like(result, given, options, warnings);
  const bool may_differ = has_row_steps(fitted) || cleans(fitted) || projects;
  const MatchedResult matched =
      match_result(result, *clean, may_differ ? std::optional(options.missing) : std::nullopt);
  const ProfiledStage stage("scoring");
  std::ranges::copy(matched.warnings, std::back_inserter(warnings));
  if (options.missing == Missing::mean && !changes_rows(fitted)) warn_of_shrinking(*clean, result, matched, warnings);
  if (has_fitted_fill(fitted) && options.missing == fitted.missing) {
    // Here no variable is left out for its gaps.
    Recipe fill = matched.recipe;
    fill.preprocessing.max_missing.reset();
    clean = std::make_shared<const Dataset>(
        with_gaps_filled(*clean, fill, prior_of_patterns(comm, result.recipe), {}, warnings));
  }
  const Dataset& dataset = *clean;
  Scores answer{{}, given.warnings, dataset.samples()};
  const Preprocessing covariates{.covariates = fitted.covariates, .annotations = options.annotations};
  const std::shared_ptr<const Design> design = read_design(dataset, covariates, warnings, result.recipe.terms);
  std::optional<StreamedScores> streamed;
  if (changes_rows(fitted) || dataset.stream) streamed.emplace(dataset, matched, design);
  const bool holds = !streamed || options.hold_scores || options.reconstruct || options.output.empty();
  Matrix scores;
  if (projects) {
    checked_moments(with_columns(dataset, matched.support(dataset.partition)), Missing::project);
    const MatchedResult whole(result);
    scores = Projection(comm, whole.loadings, whole.covariances)
                 .scores(dataset, matched.recipe, *design, matched.loadings, matched.covariances);
  } else if (holds) {
    scores = streamed ? streamed->pending.scorer.all(streamed->pending.passes, streamed->pending.check)
                      : stored_scores(dataset, matched, design, options.missing, warnings);
  }
  std::optional<OutputFile> file;
  if (!options.output.empty()) file.emplace(comm, options.output, kScoresFormat);
  if (!holds) file->put_scores(streamed->pending);
  if (file) {
    file->on_root([&](h5::Writer& writer) {
      write_description(writer, dataset, result, options.command);
      if (holds) writer.put("scores", scores);
    });
    file->put_names(dataset.variable_names, dataset.sample_names.share(comm));
    if (options.reconstruct) {
      file->put_dense("reconstruction", ElementType::float64, dataset.samples(), dataset.partition,
                      [estimate = Reconstruction(comm, dataset.partition, matched.recipe, matched.loadings, scores)](
                          Index variable, std::span<double> out) { estimate.fill_column(variable, out); });
    }
    file->close();
  }
  if (streamed) streamed->conclude(options.missing, result.recipe.preprocessing.counts, warnings);
  if (file) file->commit();
  std::ranges::move(warnings, std::back_inserter(answer.warnings));
  for (Index j = 0; j < scores.columns(); ++j) answer.by_component.push_back(to_vector(scores.column(j)));
  return answer;
}

std::vector<double> reconstruct(MPI_Comm comm, const Result& result, std::span<const double> scores) {
  const Communicator ranks = mpi_communicator(comm);
  check_result(ranks, result);
  const Index count = std::ssize(result.components);
  if (std::ssize(scores) % count != 0)
    refuse("{} scores are not whole columns for {} components", scores.size(), count);
  const Index samples = std::ssize(scores) / count;
  const Partition partition = Partition::from_counts(ranks, std::ssize(result.recipe.centers));
  const std::vector<SparseVector> loadings = column_of(result.components, &Component::loading);
  const Reconstruction estimate(ranks, partition, result.recipe, loadings, Matrix(samples, count, scores));
  Vector values(samples * partition.count());
  for (Index j = 0; j < partition.count(); ++j)
    estimate.fill_column(partition.first() + j, std::span(values).subspan(j * samples, samples));
  return values;
}

}  // namespace spca
