#pragma once

#include <mpi.h>

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "spca/analysis/results.hpp"
#include "spca/core/errors.hpp"
#include "spca/core/version.hpp"
#include "spca/data/arrays.hpp"
#include "spca/files.hpp"
#include "spca/methods/options.hpp"
#include "spca/run_settings.hpp"

// The library. The caller starts and ends MPI, which MPI_COMM_SELF does not need. Every function but the accessors is
// collective, takes the same options on every rank, and throws the errors of errors.hpp on all ranks together.
namespace spca {

struct Dataset;

/// What `spca info` shows. The sums leave out missing values.
struct DataSummary {
  Index missing = 0;
  Index nonzeros = 0;
  double sum = 0;
  double sum_of_squares = 0;
  Index matrix_bytes = 0;

  /// What to ask a scheduler for, with nodes like this one.
  Index suggested_nodes = 0;
  Index suggested_ranks = 0;
  double memory_per_rank_bytes = 0;
  double projected_seconds_per_pass = 0;
  Route route = Route::columns;
};

/// A value for each sample, or for each variable of all ranks, as text. A missing one is empty.
struct AnnotationColumn {
  std::string name;
  std::vector<std::string> values;
  bool is_categorical = false;  ///< Even if the values look like numbers.
  /// The sample that each value is of. If the data names its samples too, the values go by name, and not by position.
  std::vector<std::string> samples = {};
};

/// What a file would say about a matrix besides its values. It is the same on every rank.
struct Description {
  std::vector<std::string> sample_names = {};  ///< If empty, the data keeps its own.
  std::vector<AnnotationColumn> of_samples = {};
  std::vector<AnnotationColumn> of_variables = {};
  std::string format = {};  ///< What held it, such as "AnnData". If empty, the data keeps its own.
};

/// A samples × variables matrix, of which each rank holds a block of variables, in rank order. It talks on a
/// duplicate of the caller's communicator. Copies share the values, and no function changes them.
class Data {
 public:
  /// Copies this rank's columns, which lie one after another in `values`. A rank may have none. `names` has one for
  /// each of them, or is empty on every rank.
  static Data from_columns(MPI_Comm comm, std::span<const double> values, Index samples,
                           std::vector<std::string> names = {});
  /// Takes this rank's variables from memory that must stay alive and unchanged for as long as any copy of the Data.
  /// Values in the order by_variable are read where they lie. The methods read a variable at a time, so values in the
  /// order by_sample, and sparse columns that are not sorted or have repeats, are rearranged into a copy.
  static Data borrow(MPI_Comm comm, const DenseArray& array, std::vector<std::string> names = {});
  static Data borrow(MPI_Comm comm, const SparseArray& array, std::vector<std::string> names = {});
  /// The same for a run with these settings. If that would stream the samples, and there is one rank, values in the
  /// order by_sample are read where they lie too.
  static Data borrow(MPI_Comm comm, const std::variant<DenseArray, SparseArray>& array, std::vector<std::string> names,
                     const RunSettings& settings);
  /// Reads a file of any format that the program reads.
  static Data read(MPI_Comm comm, const std::string& path, const ReadOptions& options = {});
  /// The same for one file or several, whose samples are stacked. If a run with these settings would stream the
  /// samples, the values stay in the files, which must then not change for as long as any copy of the Data lives.
  /// With `like`, variables that its fit left out are left out here too, unless `options` choose variables.
  static Data open(MPI_Comm comm, const std::vector<std::string>& paths, const ReadOptions& options,
                   const RunSettings& settings, const Result* like = nullptr);

  /// The same values, with annotations for `covariates`, `sample_weights` and `require` that go before a file's own.
  Data described(Description description) const;

  Index samples() const;
  Index variables() const;
  /// This rank has the variables from first_variable() on.
  Index first_variable() const;
  Index own_variables() const;
  /// Of one of this rank's variables; its index if it has no name.
  std::string name_of(Index variable) const;
  std::string sample_name(Index sample) const;
  bool is_sparse() const;
  /// Whether it is from a file of genotypes, for which the program fills missing values unless told not to.
  bool is_genotypes() const;
  const Source& source() const;
  /// The file's format, and which of its matrices was read, if it can hold several.
  const std::string& format() const;
  const std::string& dataset() const;
  /// What was recognised in the file, and left out.
  const std::vector<std::string>& notices() const;
  /// What was doubtful in the file. A result's warnings begin with these.
  const std::vector<std::string>& warnings() const;

  /// Of any ranks' variables. Collective, as is `summarize`.
  std::vector<std::string> names_of(std::span<const Index> variables) const;
  DataSummary summarize() const;
  /// With the memory that a run with these settings needs.
  DataSummary summarize(const RunSettings& settings) const;
  DataSummary summarize(const FitOptions& options, const RunSettings& settings) const;

 private:
  friend const Dataset& dataset_of(const Data& data);
  explicit Data(std::shared_ptr<const Dataset> dataset) : dataset_(std::move(dataset)) {}

  std::shared_ptr<const Dataset> dataset_;
};

/// Sparse components.
Result fit(const Data& data, const FitOptions& options, const RunSettings& settings = {});

/// The first component at each cardinality from 1 to options.cardinality[0].
Result path(const Data& data, const FitOptions& options, const RunSettings& settings = {});

// Of their options, the next four use only those of proofs. They keep no checkpoint.

/// Bounds the components of `given`. For the bounds of its own fit, the settings take given.recipe.preprocessing.
Result certify(const Data& data, const Result& given, const FitOptions& options, const RunSettings& settings);
/// Bounds the best component on these variables, which go by name, or by index as "#N".
Result certify(const Data& data, const std::vector<std::string>& support, const FitOptions& options = {},
               const RunSettings& settings = {});

/// The k variables that best predict the variable `response` by least squares.
SubsetResult subset(const Data& data, const std::string& response, Index k, const FitOptions& options = {},
                    const RunSettings& settings = {});

/// The restricted isometry constants of the matrix as given, which is neither centred nor scaled.
IsometryResult rip(const Data& data, Index sparsity, const FitOptions& options = {}, const RunSettings& settings = {});

struct TransformOptions {
  Missing missing = Missing::error;                   ///< They are filled as the fit would have, or projected.
  std::string output = {};                            ///< If not empty, a scores file is written there.
  bool reconstruct = false;                           ///< That file also gets what `reconstruct` gives.
  std::string command = {};                           ///< As in Result.
  std::string annotations = {};                       ///< The file that has the covariates, if the data's own does not.
  bool hold_scores = true;                            ///< If false, they may go only to `output`.
  std::vector<double> missing_values = {};            ///< In place of the fit's own.
  std::optional<double> max_missing_per_sample = {};  ///< Samples that lack more get no scores.
};

struct Scores {
  std::vector<std::vector<double>> by_component;
  std::vector<std::string> warnings;
  Index samples = 0;  ///< That were scored.
};

/// What `transform` does with missing values unless it is told: as the fit did, except that it refuses them in place of
/// filling with means, for any data but genotypes.
Missing usual_missing(const Data& data, const Result& result);

/// Scores the samples of `data` on a result's components. Here and in `certify`, variables are matched by name where
/// both sides have names and otherwise by position, and the ranks may divide them differently. A result that
/// normalises, logs or chooses variables also takes data that has other variables, or lacks some.
Scores transform(const Data& data, const Result& result, const TransformOptions& options = {});

/// The least-squares estimate of this rank's variables from scores, as the recipe's last steps took them: before
/// centring and scaling. Both matrices are held by columns. `comm` has the ranks that made or loaded the result.
std::vector<double> reconstruct(MPI_Comm comm, const Result& result, std::span<const double> scores);

/// Where a loading on the cells of a grid lies, in words: the centre and the extent of each sign. Empty for other
/// data.
std::vector<std::string> describe_place(const Data& data, const SparseVector& loading);

/// The `count` entries of largest magnitude over all ranks, largest first, on every rank.
SparseVector largest_entries(const Data& data, const SparseVector& loading, Index count);

}  // namespace spca
