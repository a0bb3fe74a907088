#pragma once

#include <optional>
#include <string>
#include <vector>

#include "spca/core/types.hpp"

namespace spca {

enum class SamplesIn { rows, columns };
/// `project` fills as `mean` does in a fit, and in `transform` scores each sample from the values that it has.
enum class Missing { error, mean, half_min, low_rank, project };
enum class ScaleBy { standard_deviation, allele_frequency, pareto };
enum class RankBy { dispersion, variance };
/// `tall` streams the samples and keeps only their covariance; `columns` holds the matrix in memory.
enum class Route { automatic, tall, columns };

/// The samples and variables to read. Each entry is NAME,NAME,... (with * for any characters, and #N for index N),
/// @FILE or COLUMN=VALUE,VALUE,... A value may be a range LOW..HIGH, and & joins such conditions. What any keep matches
/// is read, unless a drop matches it too.
struct Selection {
  std::vector<std::string> keep_variables = {};
  std::vector<std::string> drop_variables = {};
  std::vector<std::string> keep_samples = {};
  std::vector<std::string> drop_samples = {};
  bool is_symmetric = false;  ///< For a covariance: the choice of variables applies to the rows and the columns.

  bool chooses_variables() const { return !keep_variables.empty() || !drop_variables.empty(); }
  bool chooses_samples() const { return !keep_samples.empty() || !drop_samples.empty(); }
};

/// The files that its @FILE entries name.
std::vector<std::string> files_named_by(const Selection& selection);

/// Which matrix of a file to read, and how.
struct ReadOptions {
  std::string dataset;                  ///< Empty: the format's own matrix, else `X`, else the only one.
  std::optional<SamplesIn> samples_in;  ///< Unset: the format's convention, else rows.

  /// For delimited text. Each is detected if unset.
  std::optional<char> separator;  ///< ' ' stands for any run of spaces and tabs.
  std::optional<char> decimal_mark;
  std::optional<bool> header;
  std::optional<bool> row_names;
  bool known_layouts = true;  ///< Recognise tools' tables, and leave out what is not data in them.

  Selection selection = {};
  std::string annotations = {};  ///< A file with further columns by which samples can be chosen.
  std::string name_by = {};      ///< An annotation of the variables that names them, where it is not empty.
};

/// For genotypes: where each of this rank's variables lies, and what its values count. The lists are empty otherwise.
struct Variants {
  std::vector<std::string> chromosomes = {};
  std::vector<Index> positions = {};
  std::vector<std::string> counted_alleles = {};  ///< Several are joined by commas.
  std::vector<std::string> other_alleles = {};
};

/// Where a matrix came from. The path is empty if it was not read from a file.
struct Source {
  std::string path;
  ReadOptions options = {};
  double read_seconds = 0;
  std::vector<std::string> more_paths = {};  ///< Further files, whose samples follow those of the first.
};

struct Preprocessing {
  bool center = true;
  bool scale = false;       ///< Divide by the standard deviation about the mean.
  bool covariance = false;  ///< The matrix is a covariance or a correlation, and is not centred.

  Missing missing = Missing::error;

  // These steps come after filling and before centring and scaling, in this order.
  std::optional<double> normalize = {};  ///< Scale each sample to this sum; 0 leaves the samples as they are.
  bool normalize_to_median = false;      ///< Or to the median of the sums that are not 0.
  std::optional<bool> log1p = {};
  std::optional<Index> top_variables = {};
  std::optional<RankBy> rank_by = {};        ///< Unset: dispersion with log1p, and otherwise variance.
  std::vector<std::string> covariates = {};  ///< Annotations of the samples, which are regressed out.
  std::string annotations = {};              ///< The file that has them, if the data's own does not.
  bool counts = false;  ///< What is unset becomes: normalize 10,000, log1p, and the top 2,000 variables.

  // These two come first. The values count an allele for `maf` and for ScaleBy::allele_frequency.
  std::optional<double> maf = {};          ///< Leave out variables whose rarer allele has a lower frequency.
  std::optional<double> max_missing = {};  ///< Leave out those that are missing in a larger share of the samples.
  /// R² and perhaps a window, before the covariates: leave out a variable that correlates more with a kept one.
  std::vector<double> prune = {};
  std::optional<ScaleBy> scale_by = {};  ///< It implies `scale`.

  /// An annotation of the samples, which says how many times each counts in every step and in the components.
  std::string sample_weights = {};
  bool about_medians = false;  ///< Centre on the medians. FitOptions::robust sets it.

  std::optional<Index> min_samples = {};  ///< Leave out variables that are non-zero in fewer samples.
  std::optional<double> clip = {};        ///< Hold the scaled values within this distance of their mean.
  /// By index: variables that `top_variables` keeps besides its own. FitOptions::require sets it.
  std::vector<Index> retained = {};

  // These three come before all the others, in this order.
  std::vector<double> missing_values = {};            ///< Numbers that stand for a missing value.
  std::optional<double> max_missing_per_sample = {};  ///< Leave out samples that lack a larger share of the variables.
  bool log2 = false;

  std::string batch = {};                     ///< An annotation within whose values `top_variables` ranks.
  std::vector<std::string> categorical = {};  ///< Covariates that are classes, though they are numbers.
  bool anomalies = false;                     ///< Regress out the calendar month of dated samples.
  bool area_weights = false;                  ///< Last of all, multiply a grid's cells by √cos(latitude).
};

/// How the passes over the matrix run. No setting changes a result.
struct Execution {
  int threads = 1;        ///< On each rank.
  bool screening = true;  ///< Skip columns that provably cannot pass; may hold an 8-bit copy of the matrix.
  Route route = Route::automatic;
};

}  // namespace spca
