#pragma once

#include <functional>
#include <memory>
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

/// Why a proof ended short of "optimal".
enum class OpenGap {
  unknown,              ///< There is no such gap, or the result was loaded from a file.
  as_asked,             ///< It is within the option `gap`.
  needs_time,           ///< A bound was still improving, on one rank. Only a checkpoint of 0.1 can say so.
  needs_time_or_ranks,  ///< A bound whose work the ranks share was still improving, or did not fit in the time.
  stalled,              ///< Every bound has converged, or makes no headway.
  beaten                ///< The proof is finished, and the gap is to `better_loading`.
};

/// The problem that a result's bounds are about. They cover loadings of any signs.
struct Claim {
  enum class Size {
    asked,     ///< The cardinalities that were given, or that cross-validation chose.
    returned,  ///< Those of the components, where a penalty or a variance target set the sparsity.
    unlimited  ///< Nothing limited the sparsity.
  };

  std::vector<Index> sizes = {};  ///< For each component, the most non-zeros or groups. Empty if there are no bounds.
  Size size = Size::asked;
  bool counts_groups = false;
  bool has_required = false;       ///< Only loadings that may use the required variables are covered.
  bool is_wider_than_fit = false;  ///< The fit allowed no negative loading.
  bool has_excluded = false;       ///< Only loadings without the excluded variables are covered.
};

/// One of the groups that make up a component. It is the same on every rank.
struct ChosenGroup {
  std::string name;
  std::vector<Index> variables = {};  ///< Those of its members that have a loading, ascending.
  double share = 0;                   ///< Of the squared loadings. A variable in several groups is divided among them.
};

/// All but the sparse vectors is the same on every rank.
struct Component {
  SparseVector loading;  ///< This rank's non-zeros of a unit vector, or of a panel's weights.
  Index cardinality = 0;
  std::vector<double> scores;           ///< One for each sample; none for a covariance or a path.
  double explained_variance = 0;        ///< Adjusted: what it adds to the components before it.
  double explained_variance_ratio = 0;  ///< The same over the total variance.
  Index iterations = 0;
  bool converged = true;
  std::optional<double> gamma;  ///< The penalty, where one was given or found.

  /// From a certified run: no loading that the result's `claim` covers adds more variance than this.
  std::optional<double> upper_bound;
  bool proven_optimal = false;  ///< The bound is within 1e-6 of the variance, relatively.
  SparseVector better_loading;  ///< A better component that the proof met, and that was not adopted.
  double better_variance = 0;   ///< Its variance; 0 if there is none.

  std::vector<CurvePoint> cross_validation;  ///< Where that chose the cardinality.
  Index requested_cardinality = 0;           ///< As given or chosen; 0 where a penalty or a target set the sparsity.
  OpenGap open_gap = OpenGap::unknown;

  std::vector<ChosenGroup> groups = {};  ///< The largest share first. Bounds are then about as many groups.
  /// For this rank's variables: the share of the half-samples in which the matching component has each. Zeros are
  /// not listed.
  SparseVector stability = {};
  std::optional<double> mean_stability = {};      ///< Those shares, averaged with the squared loadings as weights.
  std::optional<double> absolute_deviation = {};  ///< From a robust fit: the mean of the scores' magnitudes.

  /// What it adds to the share of the total variance that a regression of every variable on the scores explains.
  /// A path has none, nor has a file from before this was stored.
  std::optional<double> recovered_variance_ratio = {};
  /// From a denoised fit: the variance that it adds in the shared part of the covariance. The bounds, the better
  /// variance and the subspace variance are then of that part too.
  std::optional<double> signal_variance = {};
  /// Of its scores with each of this rank's variables that any component has, in the units of the loadings.
  SparseVector covariances = {};

  /// What `upper_bound` bounds.
  double objective() const { return signal_variance.value_or(explained_variance); }
};

/// The variables of a panel, whose components are its predictions. It is the same on every rank.
struct ChosenPanel {
  std::vector<Index> variables = {};       ///< The most useful first.
  std::vector<double> shares = {};         ///< Of the factors or classes, that the variables up to each one predict.
  std::optional<double> upper_bound = {};  ///< No panel of the size that was asked for has a larger last share.
  std::string labels = {};                 ///< The annotation whose classes it predicts, if any.
  std::string model = {};                  ///< In words: the model under which the shares and the bound hold.
};

/// A numeric covariate, or one level of a categorical one, which is then 1 for its samples and 0 for the others.
struct CovariateTerm {
  std::string name;
  std::string level = {};  ///< Empty if it is numeric.
  double mean = 0;
  std::vector<double> effects = {};  ///< On each of this rank's variables.
};

/// What was fitted to the data before the components. Once a value x is filled, normalised and logged, it becomes
/// (x − center − Σ effect · (term − its mean)) / scale. The lists are over this rank's variables.
struct Recipe {
  Preprocessing preprocessing = {};
  std::vector<double> centers = {};
  std::vector<double> scales = {};
  std::vector<double> means = {};   ///< What missing values are filled with.
  double sample_total = 0;          ///< The sum that each sample is scaled to; 0 if none.
  std::vector<bool> selected = {};  ///< Which variables the components could use; empty if no step leaves any out.
  std::vector<CovariateTerm> terms = {};
  /// With `clip`, x is first held within clip · scale of these.
  std::vector<double> clip_centers = {};
  /// With Missing::low_rank: a sample's (x − means) / fill_scales is taken to be near a sum of these patterns.
  std::vector<std::vector<double>> fill_patterns = {};
  std::vector<double> fill_scales = {};
};

struct PendingScores;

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
  std::string command = {};      ///< The caller's own account of the run, which `save` stores.
  Route route = Route::columns;  ///< The one that was taken.
  /// Set in place of the components' scores, where RunSettings::hold_scores is off and the route is tall.
  std::shared_ptr<const PendingScores> pending_scores = {};
  Variants variants = {};

  std::optional<double> subspace_variance = {};  ///< Σⱼ zⱼᵀΣzⱼ, where the loadings were asked to be orthogonal.
  /// From a certified run of several components: no components of the form that was asked for have a larger
  /// `subspace_variance`, or where that is not set a larger sum of explained variances.
  std::optional<double> total_upper_bound = {};
  Index half_samples = 0;  ///< Those behind the components' stability.
  /// Where the number of components was chosen: how many beat permuted data. If none did, the first is still given.
  std::optional<Index> significant_components = {};
  Claim claim = {};
  std::optional<ChosenPanel> panel = {};
  Index factors = 0;                              ///< From a denoised fit: the rank of the shared part.
  std::vector<std::string> sample_families = {};  ///< For the people of a plink file.
  std::vector<std::string> options =
      {};  ///< What a front end was given, as NAME=VALUE by the table of options. It is only stored.
};

struct Progress {
  std::string stage;
  double fraction = 0;  ///< Of the whole run, in [0, 1]. It never falls.
};

/// Called on rank 0 only, and often.
using ProgressCallback = std::function<void(const Progress&)>;

/// The steps that come before centring, in words; empty if there are none.
std::string describe_recipe(const Recipe& recipe);

/// "optimal", or the gap to the upper bound, rounded up. Empty if there is no bound.
std::string describe_gap(const Component& component);

/// The same for all the components together.
std::string describe_total_gap(const Result& result);

/// A component's gap, and what it was compared with, unless that is any loading with as many non-zeros as were asked
/// for.
std::string describe_proof(const Result& result, Index component);

/// What the shares are shares of, and how much of that the scores recover. `variables` is the number in use.
std::vector<std::string> describe_shares(const Result& result, Index variables);

/// What the bounds cover and what they say of the whole set, in sentences. There are none where the gaps say it all.
std::vector<std::string> describe_claim(const Result& result);

}  // namespace spca
