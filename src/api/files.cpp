#include "api/data.hpp"
#include "api/matching.hpp"
#include "core/checks.hpp"
#include "core/profile.hpp"
#include "io/annotations/gene_sets.hpp"
#include "io/results/data_file.hpp"
#include "io/results/field_file.hpp"
#include "io/results/plink_score.hpp"
#include "io/results/tables.hpp"
#include "options/plan.hpp"
#include "parallel/mpi/mpi_transport.hpp"
#include "recipe/missing.hpp"

namespace spca {

namespace {

/// A saved result, and the files that it was fitted to. Only rank 0 gets those.
Names files_behind(const Communicator& comm, const std::string& result_file) {
  Names files{result_file};
  comm.agree_on_root([&] {
    const StoredResult result = StoredResult::with_scores(result_file);
    std::ranges::copy(files_of(result.source()), std::back_inserter(files));
    files.push_back(result.root().text_attribute("annotations"));
  });
  return files;
}

void export_as(MPI_Comm comm, const std::string& result_file, const std::string& output,
               std::string (*bytes_of)(const StoredResult&)) {
  const Communicator ranks = mpi_communicator(comm);
  check_output(ranks, output, files_behind(ranks, result_file));
  ranks.agree_on_root([&] { write_whole(output, bytes_of(StoredResult::with_scores(result_file))); });
}

}  // namespace

std::vector<std::string> files_of(const Result& result) {
  Names files = files_of(result.source);
  files.push_back(result.recipe.preprocessing.annotations);
  return files;
}

void check_output(MPI_Comm comm, const std::string& output, const std::vector<std::string>& inputs) {
  check_output(mpi_communicator(comm), output, inputs);
}

std::vector<std::string> save(MPI_Comm comm, const Result& result, const std::string& output) {
  const ProfiledStage stage("writing");
  const Communicator ranks = mpi_communicator(comm);
  check_result(ranks, result);
  check_output(ranks, output, files_of(result));
  write_result(ranks, output, result);
  const PendingScores* pending = result.pending_scores.get();
  return pending != nullptr && pending->carriers ? pending->carriers->conclude(ranks) : Names();
}

Result load(MPI_Comm comm, const std::string& file) { return read_result(mpi_communicator(comm), file); }

std::vector<std::string> convert(const Data& data, const std::string& output, std::optional<Missing> missing) {
  Dataset dataset = *in_storage(dataset_of(data));
  check_output(dataset.comm, output, files_of(dataset.source));
  if (missing && missing != Missing::error && missing != Missing::mean)
    refuse("convert fills only with `missing=mean`; the other fills belong to a fit");
  if (missing) {
    const ColumnMoments moments = checked_moments(dataset, *missing);
    std::ranges::copy(moments.warnings, std::back_inserter(dataset.warnings));
    dataset.storage = moments.storage;
  }
  OutputFile file(dataset.comm, output, kDataFormat);
  put_dataset(file, dataset);
  file.commit();
  return dataset.warnings;
}

void export_tables(MPI_Comm comm, const std::string& result_file, const std::string& loadings,
                   const std::string& scores) {
  const Communicator ranks = mpi_communicator(comm);
  if (loadings.empty() && scores.empty()) refuse("name a file for `loadings`, for `scores`, or for each");
  for (const std::string& output : {loadings, scores}) {
    if (!output.empty()) check_output(ranks, output, files_behind(ranks, result_file));
  }
  ranks.agree_on_root([&] {
    if (is_same_file(loadings, scores)) refuse("`loadings` and `scores` name one file; name two");
    const StoredResult result =
        loadings.empty() ? StoredResult::with_scores(result_file) : StoredResult(result_file, kResultFormat);
    const std::string loadings_text = loadings.empty() ? "" : loadings_table(result);
    if (!scores.empty()) write_whole(scores, scores_table(result));
    if (!loadings.empty()) write_whole(loadings, loadings_text);
  });
}

void export_panel(MPI_Comm comm, const std::string& result_file, const std::string& output) {
  export_as(comm, result_file, output, panel_table);
}

void export_plink_covariates(MPI_Comm comm, const std::string& result_file, const std::string& output) {
  export_as(comm, result_file, output, plink_covariates_table);
}

void export_netcdf(MPI_Comm comm, const std::string& result_file, const std::string& output) {
  export_as(comm, result_file, output, field_file);
}

PlinkScore export_plink_score(MPI_Comm comm, const std::string& result_file, const std::string& output) {
  const Communicator ranks = mpi_communicator(comm);
  check_output(ranks, output, files_behind(ranks, result_file));
  PlinkScore score;
  ranks.agree_on_root([&] {
    const PlinkWeights weights = plink_weights(StoredResult(result_file, kResultFormat));
    write_whole(output, weights.table);
    score = {weights.shifts, weights.warnings};
  });
  ranks.bcast(score.shifts);
  ranks.bcast(score.warnings);
  return score;
}

Enrichment enrich(MPI_Comm comm, const std::string& result_file, const std::string& gene_sets,
                  const EnrichOptions& options, const std::string& output) {
  const Communicator ranks = mpi_communicator(comm);
  Settings settings;
  settings.enrich = options;
  check_request("enrich", settings);
  if (!output.empty()) {
    Names inputs = files_behind(ranks, result_file);
    inputs.push_back(gene_sets);
    check_output(ranks, output, inputs);
  }
  Enrichment enrichment;
  ranks.agree_on_root([&] {
    const StoredResult result(result_file, kResultFormat);
    // The background is the variables that could have been chosen.
    const Indices background = result.variables_in_use();
    std::vector<SparseVector> loadings;
    for (Index j = 0; j < result.rows(); ++j) {
      for (Index& variable : loadings.emplace_back(result.ranked_loading(j)).indices) {
        if (!std::ranges::binary_search(background, variable))
          refuse("{} has a loading on a variable that it did not select", result_file);
        variable = std::ranges::lower_bound(background, variable) - background.begin();
      }
    }
    Names warnings;
    const std::vector<GeneSet> sets = read_gene_sets(gene_sets, warnings);
    enrichment = enrich(result.variable_names(background), loadings, sets, options);
    enrichment.warnings.insert(enrichment.warnings.begin(), warnings.begin(), warnings.end());
    if (!output.empty()) write_whole(output, overlaps_table(enrichment));
  });
  return enrichment;
}

}  // namespace spca
