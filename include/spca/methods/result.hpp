#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "spca/core/sparse_vector.hpp"
#include "spca/data/options.hpp"

namespace spca {

/// A cardinality that cross-validation tried.
struct CurvePoint {
  Index cardinality = 0;
  double variance = 0;        ///< Of held-out samples.
  double standard_error = 0;  ///< Of its difference from the best point's.
};

/// All but the loading is the same on every rank.
struct Component {
  SparseVector loading;  ///< This rank's non-zeros of a unit vector.
  Index cardinality = 0;
  std::vector<double> scores;           ///< One for each sample; none for a covariance or a path.
  double explained_variance = 0;        ///< Adjusted: what it adds to the components before it.
  double explained_variance_ratio = 0;  ///< The same over the total variance.
  Index iterations = 0;
  bool converged = true;
  std::optional<double> gamma;  ///< The penalty, where one was given or found.

  /// From a certified run: no vector of any signs adds more variance than this, with as many non-zeros as were asked
  /// for, or as this one has if no number was.
  std::optional<double> upper_bound;
  bool proven_optimal = false;  ///< The bound is within 1e-6 of the variance, relatively.
  SparseVector better_loading;  ///< A better component that the proof met, and that was not adopted.
  double better_variance = 0;   ///< Its variance; 0 if there is none.

  std::vector<CurvePoint> cross_validation;  ///< Where that chose the cardinality.
  Index requested_cardinality = 0;           ///< As given or chosen; 0 where a penalty or a target set the sparsity.
};

/// What was fitted to the data before the components: x ↦ (x − center) / scale. The lists are over this rank's
/// variables.
struct Recipe {
  Preprocessing preprocessing = {};
  std::vector<double> centers = {};
  std::vector<double> scales = {};
  std::vector<double> means = {};  ///< What missing values are filled with.
};

struct Result {
  std::string method;
  std::string eigensolver;  ///< "scalapack" if it ran, else "lapack".
  std::vector<Component> components;
  double total_variance = 0;
  std::vector<std::string> warnings;

  bool is_path = false;  ///< The components are alternatives for the first one, at cardinalities 1, 2, ...
  Recipe recipe = {};
  std::vector<std::string> variable_names = {};  ///< Of this rank's variables; empty if the data had none.
  std::vector<std::string> sample_names = {};
  Source source = {};
  double solve_seconds = 0;
  std::string command = {};  ///< The caller's own account of the run, which `save` stores.
};

struct Progress {
  std::string stage;
  double fraction = 0;  ///< Of the whole run, in [0, 1].
};

/// Called on rank 0 only, and often.
using ProgressCallback = std::function<void(const Progress&)>;

/// "optimal", or the gap to the upper bound, rounded up. Empty if there is no bound.
std::string describe_gap(const Component& component);

}  // namespace spca
