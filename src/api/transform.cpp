#include "analysis/transform.hpp"

#include "api/job.hpp"
#include "api/matching.hpp"
#include "core/checks.hpp"
#include "core/profile.hpp"
#include "io/results/output_file.hpp"
#include "parallel/mpi/mpi_transport.hpp"
#include "recipe/scorer.hpp"
#include "recipe/survey.hpp"
#include "recipe/value_check.hpp"
#include "spca/files.hpp"
#include "storage/derived_streams.hpp"

namespace spca {
namespace {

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

}  // namespace

Scores transform(const Data& data, const Result& result, const TransformOptions& options) {
  const Dataset& dataset = dataset_of(data);
  const Communicator& comm = dataset.comm;
  if (options.reconstruct && options.output.empty()) refuse("`reconstruct` needs `output`, the file where it goes");
  Names inputs = files_of(dataset.source);
  inputs.push_back(options.annotations);
  std::ranges::copy(files_of(result), std::back_inserter(inputs));
  if (!options.output.empty()) check_output(comm, options.output, inputs);
  const bool has_steps = has_row_steps(result.recipe.preprocessing);
  const MatchedResult matched =
      match_result(result, dataset, has_steps ? std::optional(options.missing) : std::nullopt);
  const ProfiledStage stage("scoring");
  Scores answer{{}, dataset.warnings};
  Names warnings = matched.warnings;
  const Preprocessing covariates{.covariates = result.recipe.preprocessing.covariates,
                                 .annotations = options.annotations};
  const std::shared_ptr<const Design> design = read_design(dataset, covariates, warnings, result.recipe.terms);

  std::optional<StreamedScores> streamed;
  if (changes_rows(result.recipe.preprocessing) || dataset.stream) streamed.emplace(dataset, matched, design);
  const bool holds = !streamed || options.hold_scores || options.reconstruct || options.output.empty();
  Matrix scores;
  if (holds) {
    scores = streamed ? streamed->pending.scorer.all(streamed->pending.passes, streamed->pending.check)
                      : stored_scores(dataset, matched, design, options.missing, warnings);
  }
  std::optional<OutputFile> file;
  if (!options.output.empty()) file.emplace(comm, options.output, "spca-scores");
  if (!holds) file->put_scores(streamed->pending);
  if (file) {
    file->on_root([&](h5::Writer& writer) {
      writer.attribute("command", options.command);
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
