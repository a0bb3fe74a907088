#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "spca/core/types.hpp"

namespace spca {

enum class Method {
  automatic,
  gpower,
  gpower_block,
  em,
  sc,
  grqi,
  greedy,
  greedy_full,
  sort,
  threshold,
  rsvd,
  elastic_net,
  nspca
};
enum class Penalty { l0, l1 };
enum class Deflation { schur, projection };
enum class EigensolverChoice { automatic, scalapack, lapack };

enum class Bound { best, rank_one, relaxation, dspca, tree, spectral, row_split };

inline constexpr double kDefaultTimeLimit = 60;

/// Variables go by name, or by index as "#N".
struct Group {
  std::string name;
  std::vector<std::string> variables;
};

/// The options of `spca fit`. An unset option takes the method's default; a set one that the method cannot honour
/// is refused. A list holds one value for all components, or one for each.
struct FitOptions {
  Method method = Method::automatic;
  std::optional<Index> components;

  /// Sparsity: give one of these four, or none with `nonnegative`.
  std::vector<Index> cardinality;
  std::vector<double> gamma;
  std::optional<double> variance_target;
  bool choose_cardinality = false;  ///< By cross-validation.

  std::optional<Index> max_cardinality;  ///< The most that cross-validation tries.
  std::optional<Index> folds;

  std::optional<Penalty> penalty;
  std::vector<double> weights;
  std::optional<Deflation> deflation;
  bool nonnegative = false;
  std::optional<double> min_angle;  ///< Degrees between non-negative components; 90 makes them disjoint.
  bool joint = false;

  std::optional<Index> step;         ///< sc: variables added at a time.
  std::optional<Index> power_steps;  ///< grqi: iterations that take a power step.
  std::optional<Index> candidates;   ///< greedy: variables tested exactly at each step.
  std::optional<double> ridge;       ///< elastic-net: λ over the largest variance; may be infinite.
  bool refit = false;                ///< rsvd, elastic-net: take the best weights on the final support.

  std::optional<double> tolerance;
  std::optional<Index> max_iterations;
  std::optional<Index> starts;
  std::uint64_t seed = 1;
  EigensolverChoice eigensolver = EigensolverChoice::automatic;

  bool certify = false;
  std::optional<Bound> bound;
  std::optional<double> time_limit;  ///< Seconds for all proofs together. The fit does not count.
  std::optional<double> gap;         ///< A proof stops once its bound is within this fraction of the variance.

  bool orthogonal = false;      ///< Orthogonal loadings that together maximise Σⱼ zⱼᵀΣzⱼ.
  bool shared_support = false;  ///< The same, with all components on the same variables.
  /// A file of variables and their groups, or a GMT file. The cardinality then counts groups.
  std::string groups = {};
  /// Variables that every component has, in the forms of a Selection. They count toward the cardinality.
  std::vector<std::string> require = {};
  bool robust = false;                         ///< Maximise ‖Az‖₁ about the medians, in place of the variance.
  std::optional<Index> stability = {};         ///< Refit on this many half-samples.
  bool choose_components = false;              ///< In place of `components`: by comparison with permuted data.
  std::vector<Group> given_groups = {};        ///< In place of the file `groups`.
  std::optional<double> overlap_penalty = {};  ///< nspca: α over the largest variance.
  std::optional<Index> max_components = {};    ///< The most that `choose_components` takes.
  std::vector<std::string> exclude = {};       ///< Variables that get no loading, in the forms of a Selection.

  bool denoise = false;               ///< Seek the components in the part of the covariance that variables share.
  std::optional<Index> factors = {};  ///< The rank of that part.
  bool panel = false;                 ///< Choose the variables that best predict the data's factors.
  std::string labels = {};            ///< Or that best predict the classes of this annotation.

  bool has_groups() const { return !groups.empty() || !given_groups.empty(); }
};

/// The files that `groups`, `require` and `exclude` name.
std::vector<std::string> files_of_constraints(const FitOptions& options);

}  // namespace spca
