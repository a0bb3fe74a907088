#pragma once

#include <algorithm>
#include <optional>

#include "core/random.hpp"
#include "matrix/data_matrix.hpp"
#include "methods/common/constraints.hpp"
#include "methods/common/loadings.hpp"
#include "methods/common/monitor.hpp"
#include "parallel/deadline.hpp"
#include "parallel/eigensolver.hpp"
#include "spca/methods/options.hpp"

namespace spca {

/// The relative gap at which a component counts as optimal.
inline constexpr double kOptimalityGap = 1e-6;

inline constexpr Index kDefaultIterations = 1000;
inline constexpr Index kDefaultStarts = 64;

struct StopRule {
  double tolerance;
  Index max_iterations;
};

/// Component j's entry of an option's list.
template <class T>
T for_component(const std::vector<T>& list, Index j, T otherwise = {}) {
  return list.empty() ? otherwise : list[list.size() == 1 ? 0 : j];
}

inline Index component_count(const FitOptions& options) {
  return options.components.value_or(std::max({Index{1}, std::ssize(options.cardinality), std::ssize(options.gamma)}));
}

/// How many of the four ways to set the sparsity are used.
inline int sparsity_settings(const FitOptions& options) {
  return int{!options.cardinality.empty()} + int{!options.gamma.empty()} + int{options.variance_target.has_value()} +
         int{options.choose_cardinality};
}

inline bool has_orthogonal_loadings(const FitOptions& options) { return options.orthogonal || options.shared_support; }

/// Whether the components are sought as one set, and not in turn.
inline bool finds_together(const FitOptions& options) {
  return has_orthogonal_loadings(options) && component_count(options) > 1;
}

inline bool has_no_negative_loading(const FitOptions& options) {
  return options.nonnegative || options.method == Method::nspca;
}

inline bool has_disjoint_supports(const FitOptions& options) {
  return options.nonnegative && options.method != Method::nspca && options.min_angle.value_or(90) == 90;
}

/// What all steps of one run share.
struct Run {
  const FitOptions& options;
  Monitor& monitor;
  Eigensolver& eigensolver;
  const Constraints* constraints = nullptr;  ///< Null without `groups` and `require`.

  const Constraints& constraints_or_none() const { return constraints != nullptr ? *constraints : kNoConstraints; }
  /// The range of the cardinality, which counts units.
  Index least_k() const { return std::max<Index>(std::ssize(constraints_or_none().required), 1); }
  Index most_k(const DataMatrix& a) const {
    const Constraints& given = constraints_or_none();
    return given.has_groups() ? std::ssize(given.groups) : std::max(a.live_variables(), least_k());
  }
  Run with(const FitOptions& others) const { return {others, monitor, eigensolver, constraints}; }
  Journal& journal() const { return monitor.journal(); }
  /// The value of `compute`, which a resumed run does not compute again.
  template <class Compute>
  auto once(const std::string& name, Compute&& compute) const {
    if constexpr (requires {
                    compute().units;
                    compute().loading;
                  }) {
      if (constraints != nullptr) {
        Frame frame(journal(), name);
        decltype(compute()) solution;
        if (frame.restore(solution, solution.units)) return solution;
        solution = compute();
        frame.step(solution, solution.units);
        return solution;
      }
    }
    return remembered(journal(), name, std::forward<Compute>(compute));
  }
  StopRule stop_rule(double default_tolerance, Index default_iterations = kDefaultIterations) const {
    return {options.tolerance.value_or(default_tolerance), options.max_iterations.value_or(default_iterations)};
  }
  /// When the proof that begins now must stop, if it is the last.
  Deadline deadline(const Communicator& comm) const {
    return {comm, options.time_limit.value_or(kDefaultTimeLimit) - comm.allreduce_max(monitor.proof_seconds())};
  }
  /// A share of the time that is left, of which a resumed run gets only the rest.
  Deadline share_of(const Deadline& whole, double fraction) const {
    const double left = whole.remaining();
    const double now = whole.comm().allreduce_max(monitor.proof_seconds());
    double end = now + fraction * left;
    Frame frame(journal(), "deadline");
    if (!frame.restore(end)) frame.note(end);
    return {whole.comm(), std::min(end - now, left)};
  }
  Penalty penalty() const { return options.penalty.value_or(Penalty::l0); }
  Signs signs() const { return has_no_negative_loading(options) ? Signs::nonnegative : Signs::any; }
};

struct Solution;

/// What a method is asked for: one component of the deflated matrix.
struct Task : Run {
  Index component = 0;
  Index k = 0;  ///< 0 where a penalty sets the sparsity.
  double gamma = 0;
  Vector warm_start = {};       ///< Along a path: Az / ‖Az‖ at the neighbouring cardinality.
  double earlier_variance = 0;  ///< What the components before it add, in sums of squares, where that is known.
  const Solution* only_start = nullptr;  ///< For the default search: it climbs from here alone.

  KeyedRandom random() const { return KeyedRandom(options.seed).stream(component); }
  Task with_k(Index cardinality) const {
    Task task = *this;
    task.k = cardinality;
    return task;
  }
};

/// A method's answer.
struct Solution {
  SparseVector loading;  ///< Unit norm, or empty.
  Index iterations = 0;
  bool converged = true;
  std::optional<double> gamma = std::nullopt;
  std::string warning = {};   ///< Continues "component 3 ...".
  double singular_value = 0;  ///< If positive, the method's own deflation is A − σuzᵀ, with u = Az / ‖Az‖.
  std::vector<CurvePoint> curve = {};  ///< From cross-validation, in sums of squares.

  std::optional<double> bound = std::nullopt;  ///< On ‖Az‖² after Schur deflation.
  SparseVector better = {};
  double better_value = 0;
  OpenGap open_gap = OpenGap::unknown;  ///< A checkpoint keeps it apart.
  Indices units = {};                   ///< Under constraints, those of its support. A checkpoint keeps them apart.

  void fields(auto& visit) {
    visit(loading, iterations, converged, gamma, warning, singular_value, curve, bound, better, better_value);
  }
};

/// Finds one component of the deflated matrix.
using SolveOne = Solution(const DataMatrix&, const Task&);
/// Finds all components together.
using SolveBlock = std::vector<Solution>(const DataMatrix&, const Task&, Index components);
/// The same, each at its own penalty.
using SolvePenalized = std::vector<Solution>(const DataMatrix&, const Task&, Values gammas);
/// Finds one component at each cardinality from 1 to task.k.
using SolvePath = std::vector<Solution>(const DataMatrix&, const Task&);

/// The cardinality that a solution takes up: its units under constraints, and otherwise its non-zeros. Collective.
inline Index size_of(const Communicator& comm, const Run& run, const Solution& solution) {
  const Constraints& constraints = run.constraints_or_none();
  if (constraints.empty()) return cardinality(comm, solution.loading);
  return std::ssize(solution.units) + std::ssize(constraints.required);
}

inline std::vector<SparseVector> loadings_of(std::span<const Solution> solutions) {
  std::vector<SparseVector> loadings = column_of(solutions, &Solution::loading);
  return loadings;
}

/// Task j of a run, with the sparsity that the options give it.
inline Task task_for(const Run& run, const DataMatrix& a, Index j) {
  const Index all = run.constraints_or_none().has_groups() ? run.most_k(a) : a.variables();
  const Index otherwise = run.options.gamma.empty() ? all : 0;
  return {run, j, for_component(run.options.cardinality, j, otherwise), for_component(run.options.gamma, j)};
}

}  // namespace spca
