#pragma once

#include <mpi.h>

#include <optional>
#include <string>
#include <vector>

#include "spca/analysis/results.hpp"
#include "spca/io/file_options.hpp"
#include "spca/methods/result.hpp"

// The functions that write files, or work from saved ones. All are collective. An output appears whole or not at all,
// and one that would replace an input is refused.
namespace spca {

class Data;

/// Refuses, before any work, an output that cannot be written or that any of `inputs` reaches.
void check_output(MPI_Comm comm, const std::string& output, const std::vector<std::string>& inputs);

/// The inputs that a result was fitted to, for check_output. It is not collective.
std::vector<std::string> files_of(const Result& result);

/// Writes a result or a path. `comm` has the ranks that made or loaded it. Where the scores were left to this, it
/// returns the warnings that they give.
std::vector<std::string> save(MPI_Comm comm, const Result& result, const std::string& output);
/// Reads one, with its variables divided evenly. Warnings and better loadings are not stored.
Result load(MPI_Comm comm, const std::string& file);

/// Writes the data as HDF5 that loads in parallel, and returns warnings. Without a policy, missing values stay NaN.
std::vector<std::string> convert(const Data& data, const std::string& output, std::optional<Missing> missing = {});

/// Writes made-up data, and returns the whole of each planted loading.
std::vector<SparseVector> generate(MPI_Comm comm, const GenerateOptions& options, const std::string& output,
                                   const ProgressCallback& progress = {});

/// Writes a saved result's loadings and scores as CSV. Either name may be empty. Here and in
/// export_plink_covariates, the scores may also be those that `transform` wrote.
void export_tables(MPI_Comm comm, const std::string& result_file, const std::string& loadings,
                   const std::string& scores);

/// Writes a saved panel as CSV, with a row for each variable.
void export_panel(MPI_Comm comm, const std::string& result_file, const std::string& output);

/// Writes the scores as a table for plink2's --covar.
void export_plink_covariates(MPI_Comm comm, const std::string& result_file, const std::string& output);

/// Writes a saved result of a field as netCDF: its loadings on their grid, and its scores in time.
void export_netcdf(MPI_Comm comm, const std::string& result_file, const std::string& output);

struct PlinkScore {
  std::vector<double> shifts;  ///< For each component: plink2's sum plus this is the score.
  std::vector<std::string> warnings;
};

/// Writes a saved result of genotypes as a table for plink2's --score and --read-freq. Its columns are the id, an
/// allele, a weight for each component, the other allele, and the frequency that fills missing calls.
PlinkScore export_plink_score(MPI_Comm comm, const std::string& result_file, const std::string& output);

/// Tests a saved result's components against the sets of a GMT file, and writes every overlap as CSV to `output`
/// unless that is empty. Rank 0 gets the answer.
Enrichment enrich(MPI_Comm comm, const std::string& result_file, const std::string& gene_sets,
                  const EnrichOptions& options = {}, const std::string& output = {});

struct ReportSummary {
  std::vector<double> dense_variance_ratio;  ///< Empty if dense PCA was left out.
  std::string data;                          ///< The file that it was computed from.
  std::string dataset;                       ///< And the matrix within that, as in Data.
  std::vector<std::string> warnings;         ///< On rank 0.
};

/// Draws a saved result, or the scores that `transform` wrote, as one HTML page.
ReportSummary report(MPI_Comm comm, const std::string& result_file, const std::string& output,
                     const ReportOptions& options = {});

}  // namespace spca
