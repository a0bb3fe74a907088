#pragma once

#include "methods/common/task.hpp"

namespace spca {

/// What is maximised over unit z: ‖Az‖², or ‖Az‖₁, for which the rows of A must be the samples.
enum class Loss { variance, absolute };

/// The best loading on k units. With several dimensions it is the k units whose variables S have the largest *value*:
/// the sum of that many largest eigenvalues of Σ_S.
struct SearchProblem {
  const DataMatrix& a;
  const Constraints& constraints;
  Index k;
  Index dimensions = 1;
  Signs signs = Signs::any;
  Loss loss = Loss::variance;
  bool is_panel = false;  ///< A shared support goes by units even without constraints.

  Index free_places() const { return k - std::ssize(constraints.required); }
  /// The units that are not required and have a variable that varies. Collective.
  Indices candidates() const;
  /// The matrix without the variables that are in no group. Collective.
  DataMatrix usable() const;
};

/// How a search goes about a problem. It is all that the search takes from the options.
struct Schedule {
  Monitor& monitor;
  KeyedRandom random;
  std::optional<double> tolerance = {};
  Index max_iterations = kDefaultIterations;
  Index starts = kDefaultStarts;
  double earlier_variance = 0;  ///< As in a Task, like the next.
  const Solution* only_start = nullptr;
};

SearchProblem problem_of(const DataMatrix& a, const Task& task);
SearchProblem shared_support_problem(const DataMatrix& a, const Run& run);
Schedule schedule_of(const Task& task);

}  // namespace spca
