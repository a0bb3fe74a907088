#include "api/data.hpp"
#include "api/matching.hpp"
#include "core/checks.hpp"
#include "io/formats/gene_sets.hpp"
#include "io/results/data_file.hpp"
#include "io/results/plink_score.hpp"
#include "io/results/tables.hpp"
#include "options/check.hpp"
#include "parallel/mpi/mpi_transport.hpp"
#include "recipe/missing.hpp"

namespace spca {

void check_output(MPI_Comm comm, const std::string& output, const std::vector<std::string>& inputs) {
  check_output(mpi_communicator(comm), output, inputs);
}

void save(MPI_Comm comm, const Result& result, const std::string& output) {
  const Communicator ranks = mpi_communicator(comm);
  check_result(ranks, result);
  Names inputs = files_of(result.source);
  inputs.push_back(result.recipe.preprocessing.annotations);
  check_output(ranks, output, inputs);
  write_result(ranks, output, result);
}

Result load(MPI_Comm comm, const std::string& file) { return read_result(mpi_communicator(comm), file); }

std::vector<std::string> convert(const Data& data, const std::string& output, std::optional<Missing> missing) {
  Dataset dataset = *in_storage(dataset_of(data));
  check_output(dataset.comm, output, files_of(dataset.source));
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
    if (!output.empty()) check_output(ranks, output, {result_file});
  }
  ranks.agree_on_root([&] {
    if (is_same_file(loadings, scores)) refuse("`loadings` and `scores` name one file; name two");
    const StoredResult result(result_file, kResultFormat);
    const std::string loadings_text = loadings.empty() ? "" : loadings_table(result);
    if (!scores.empty()) write_whole(scores, scores_table(result));
    if (!loadings.empty()) write_whole(loadings, loadings_text);
  });
}

PlinkScore export_plink_score(MPI_Comm comm, const std::string& result_file, const std::string& output) {
  const Communicator ranks = mpi_communicator(comm);
  Names inputs;
  ranks.agree_on_root([&] { inputs = files_of(StoredResult(result_file, kResultFormat).source()); });
  inputs.push_back(result_file);
  check_output(ranks, output, inputs);
  PlinkScore score;
  ranks.agree_on_root([&] {
    const PlinkWeights weights = plink_weights(StoredResult(result_file, kResultFormat));
    write_whole(output, weights.table);
    score = {weights.shifts, weights.warnings};
  });
  ranks.broadcast(score.shifts);
  ranks.broadcast(score.warnings);
  return score;
}

Enrichment enrich(MPI_Comm comm, const std::string& result_file, const std::string& gene_sets,
                  const EnrichOptions& options, const std::string& output) {
  const Communicator ranks = mpi_communicator(comm);
  Settings settings;
  settings.enrich = options;
  check_ranges(settings);
  if (!output.empty()) check_output(ranks, output, {result_file, gene_sets});
  Enrichment enrichment;
  ranks.agree_on_root([&] {
    const StoredResult result(result_file, kResultFormat);
    // The background is the variables that could have been chosen.
    Indices background = index_range(result.variables());
    if (result.root().has("selected"))
      std::erase_if(background,
                    [marks = result.by_variable("selected", 0, result.variables())](Index j) { return marks[j] == 0; });
    std::vector<Indices> supports;
    for (Index j = 0; j < result.rows(); ++j) {
      for (Index& variable : supports.emplace_back(result.ranked_loading(j).indices)) {
        if (!std::ranges::binary_search(background, variable))
          refuse("{} has a loading on a variable that it did not select", result_file);
        variable = std::ranges::lower_bound(background, variable) - background.begin();
      }
    }
    Names warnings;
    const std::vector<GeneSet> sets = read_gene_sets(gene_sets, warnings);
    enrichment = enrich(result.variable_names(background), supports, sets, options.fdr);
    enrichment.warnings.insert(enrichment.warnings.begin(), warnings.begin(), warnings.end());
    if (!output.empty()) write_whole(output, overlaps_table(enrichment));
  });
  return enrichment;
}

}  // namespace spca
