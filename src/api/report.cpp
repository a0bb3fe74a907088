#include "analysis/dense_pca.hpp"
#include "api/job.hpp"
#include "core/checks.hpp"
#include "io/annotations/annotation.hpp"
#include "io/loading/open.hpp"
#include "io/results/atomic_file.hpp"
#include "io/results/stored_result.hpp"
#include "io/text/near_twins.hpp"
#include "options/plan.hpp"
#include "parallel/mpi/mpi_transport.hpp"
#include "report/heat_map.hpp"
#include "report/page.hpp"
#include "spca/files.hpp"

namespace spca {
namespace {

Dataset open_source(const Communicator& comm, const Source& source) {
  Names paths = source.more_paths;
  paths.insert(paths.begin(), source.path);
  return open_dataset(comm, paths, source.options);
}

/// The people of a file of genotypes, without the cost of reading their calls.
Dataset open_people(const Communicator& comm, Source source) {
  source.options.selection.keep_variables = {"#0"};
  source.options.selection.drop_variables = {};
  return open_source(comm, source);
}

void add_dense_pca(ReportSummary& summary, const Communicator& comm, const StoredResult& result, const Source& source) {
  Preprocessing preprocessing = result.preprocessing();
  preprocessing.missing = Missing::mean;
  Dataset dataset = open_source(comm, source);
  const Plan plan = make_plan("report", {.run = {.preprocessing = preprocessing}}, dataset);
  if (dataset.stream && !plan.streams) dataset = read_into_storage(dataset);
  Eigensolver eigensolver(comm, EigensolverChoice::automatic);
  Names said_by_the_fit;
  const PreparedData data =
      prepare({dataset, preprocessing, plan, {}, read_design(dataset, preprocessing, said_by_the_fit), result.rows()},
              eigensolver);
  const double total = data.variance(data.matrix.sum_of_squares());
  // A stored total may count an indefinite covariance's negative eigenvalues, or not.
  const double excess = total - sum(result.root().numeric_attribute("total_variance"));
  const double negative = total - data.variance(data.sum_of_squares());
  if (result.variables() != dataset.variables() ||
      std::min(std::abs(excess), std::abs(excess - negative)) > 1e-9 * total) {
    refuse("{} is not the data that {} was fitted to", source.path, result.root().file());
  }
  std::ranges::copy(dataset.warnings, std::back_inserter(summary.warnings));
  summary.data = source.path;
  summary.dataset = dataset.path_in_file;
  summary.dense_variance_ratio = dense_variance_shares(data, result.rows());
}

void color_samples(html::Contents& contents, const std::string& name, const Annotation& annotation, Names& warnings) {
  warn_of_near_twins(annotation.values, fmt::format("the annotation '{}'", name), "classes", warnings);
  contents.coloring = html::color_by(name, annotation.values, annotation.is_categorical);
  contents.classes = html::color_by(name, annotation.values, annotation.is_categorical, html::kMostClassesInHeatMap);
}

Names values_in(const StoredResult& result, const std::string& name, const std::string& file, Names& warnings) {
  const Names samples = result.root().has("sample_names") ? result.sample_names() : Names();
  if (result.samples() == 0) refuse("`color_by` needs scores, and the result of a covariance matrix has none");
  return read_annotation(file, name, result.samples(), samples, warnings).values;
}

}  // namespace

ReportSummary report(MPI_Comm comm, const std::string& result_file, const std::string& output,
                     const ReportOptions& options) {
  const Communicator ranks = mpi_communicator(comm);
  if (options.annotations && !options.color_by) refuse("`annotations` needs `color_by`");
  std::optional<html::Contents> contents;
  Source source;
  ranks.agree([&] {
    contents.emplace(html::Contents{.result = {result_file, kResultFormat}, .title = options.title});
    source = contents->result.source();
  });
  Names inputs = files_of(source);
  if (options.data) source = {*options.data, source.options};
  inputs.push_back(source.path);
  inputs.insert(inputs.end(), {result_file, options.path_file, options.annotations.value_or(""),
                               contents->result.root().text_attribute("annotations")});
  check_output(ranks, output, inputs);

  ReportSummary summary;
  const bool is_of_genotypes = contents->result.has_variants();
  std::optional<Dataset> opened;
  if (options.color_by && !options.annotations && (is_of_genotypes || !source.more_paths.empty()))
    opened = is_of_genotypes ? open_people(ranks, source) : open_source(ranks, source);
  if (options.color_by && !options.annotations && !opened &&
      !ranks.from_root([&] { return h5::Node::is_hdf5(source.path); })) {
    opened = open_source(ranks, source);
    // A table is matched by its samples' names, and so may have changed.
    if (opened->format == "delimited text") opened.reset();
  }
  ranks.agree_on_root([&] {
    if (opened && (opened->samples() != contents->result.samples() ||
                   (is_of_genotypes && opened->sample_names.all() != contents->result.sample_names())))
      refuse("the inputs have changed since {} was fitted", result_file);
    if (!options.path_file.empty()) contents->path.emplace(options.path_file, kPathFormat);
    if (opened) {
      const Annotation own = origin_of(*opened).sample_annotation(*options.color_by);
      color_samples(*contents, *options.color_by, {own.values, is_of_genotypes && own.is_categorical},
                    summary.warnings);
    } else if (options.color_by) {
      const std::string file = options.annotations.value_or(source.path);
      color_samples(*contents, *options.color_by,
                    {values_in(contents->result, *options.color_by, file, summary.warnings)}, summary.warnings);
    }
  });
  try {
    if (options.dense_pca) add_dense_pca(summary, ranks, contents->result, source);
  } catch (const InputError& error) {
    // Data that has moved or changed since the fit costs only the comparison.
    if (options.data) throw;
    summary.warnings.push_back(fmt::format("dense PCA is left out; name the data with `data` ({})", error.what()));
  }
  contents->dense_shares = summary.dense_variance_ratio;
  ranks.agree_on_root([&] { write_whole(output, html::page(*contents)); });
  return summary;
}

}  // namespace spca
