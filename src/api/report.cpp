#include "analysis/dense_pca.hpp"
#include "core/checks.hpp"
#include "io/formats/annotation.hpp"
#include "io/formats/read.hpp"
#include "io/results/atomic_file.hpp"
#include "parallel/mpi/mpi_transport.hpp"
#include "report/page.hpp"
#include "spca/files.hpp"
#include "api/data.hpp"

namespace spca {
namespace {

void add_dense_pca(ReportSummary& summary, const Communicator& comm, const StoredResult& result, const Source& source) {
  Preprocessing preprocessing = result.preprocessing();
  preprocessing.missing = Missing::mean;
  const Dataset dataset = read_dataset(comm, source.path, source.options);
  const PreparedData data = prepare(dataset, preprocessing);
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

html::Coloring coloring_of(const StoredResult& result, const std::string& name, const std::string& file,
                           Names& warnings) {
  const Names samples = result.root().has("sample_names") ? result.sample_names() : Names();
  return html::color_by(name, read_annotation(file, name, result.samples(), samples, warnings));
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
  source.path = options.data.value_or(source.path);
  Names inputs = files_of(source);
  inputs.insert(inputs.end(), {result_file, options.path_file, options.annotations.value_or("")});
  check_output(ranks, output, inputs);

  ReportSummary summary;
  ranks.agree_on_root([&] {
    if (!options.path_file.empty()) contents->path.emplace(options.path_file, kPathFormat);
    if (options.color_by) {
      contents->coloring =
          coloring_of(contents->result, *options.color_by, options.annotations.value_or(source.path), summary.warnings);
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
