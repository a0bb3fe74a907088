#include "run/fit.hpp"

#include <algorithm>
#include <limits>
#include <utility>

#include "core/checks.hpp"
#include "core/profile.hpp"
#include "matrix/square_factor.hpp"
#include "methods/common/deflation.hpp"
#include "methods/structured/joint.hpp"
#include "run/artefacts.hpp"
#include "run/component_count.hpp"
#include "run/components.hpp"
#include "run/cross_validation.hpp"
#include "run/denoising.hpp"
#include "run/describe.hpp"
#include "run/panel.hpp"
#include "run/stability.hpp"

namespace spca {
namespace {

/// Other deflations leave variance that earlier components have counted, which can put a target out of reach.
bool may_turn_to_schur(const FitOptions& options) {
  const MethodInfo& method = chosen_method(options);
  return !options.deflation && method.deflation != Deflation::schur && method.takes("deflation");
}

struct Fitted {
  std::vector<Solution> solutions;
  std::optional<double> total_bound = {};
  Names warnings = {};
};

/// `a` is the data's matrix, or its square factor.
Fitted fit_components(const PreparedData& data, const DataMatrix& a, const Run& run) {
  const FitOptions& options = run.options;
  const Index count = component_count(options);
  std::optional<VarianceTarget> target;
  if (options.variance_target) target.emplace(a, *options.variance_target, count);
  std::optional<Certifier> certifier;
  if (options.certify) certifier.emplace(data, a, run, count);
  const bool proves_in_turn = certifier && adopts_better_supports(options);
  Folds folds(data, options);
  const Problem problem{data, folds, a, target, proves_in_turn ? &*certifier : nullptr};

  const auto in_part = [&](double share, const std::function<void()>& work) {
    const Monitor::Part part(run.monitor, share);
    work();
  };
  Fitted fitted;
  in_part(certifier && !(proves_in_turn && count == 1) ? 0.3
          : options.joint || target                    ? 0.7
                                                       : 1,
          [&] { fitted.solutions = find_components(problem, run); });
  std::vector<Solution>& solutions = fitted.solutions;
  const auto misses_target = [&] { return target && !target->is_met_by(loadings_of(solutions)); };
  if (may_turn_to_schur(options) && misses_target()) {
    FitOptions with_schur = options;
    with_schur.deflation = Deflation::schur;
    in_part(0.3, [&] { solutions = find_components(problem, run.with(with_schur)); });
    fitted.warnings.emplace_back("the method's own deflation fell short of the target, so `deflation=schur` was used");
  }
  if (options.joint) in_part(certifier ? 0.3 : 1, [&] { refine_jointly(a, run, solutions); });
  if (certifier) {
    // Checkpoints of format 1 hold these runs' proofs for a narrower claim.
    std::optional<Frame> apart;
    if (sparsity_settings(options) == 0) apart.emplace(run.journal(), "unlimited claim");
    if (options.shared_support && count > 1) in_part(0.6, [&] { certifier->certify_shared_support(solutions); });
    in_part(proves_in_turn ? 0
            : count == 1   ? 1
                           : 0.15,
            [&] {
              for (Index j = 0; !proves_in_turn && j < count; ++j) certifier->certify(solutions, j, false);
            });
    in_part(0.8,
            [&] { certifier->tighten(solutions, proves_in_turn, [&] { solve_in_turn(problem, run, solutions); }); });
    if (count > 1) fitted.total_bound = certifier->total_bound(solutions);
  }
  if (misses_target())
    fitted.warnings.emplace_back("the variance target is out of reach under these constraints; lower it");
  return fitted;
}

/// The sign iteration needs the samples themselves.
DataMatrix matrix_to_search(const PreparedData& data, const FitOptions& options) {
  const ProfiledStage stage("recipe");
  return options.robust ? data.matrix : reduce_if_tall(data.matrix, component_count(options));
}

void add_stability(Result& result, const PreparedData& data, const DataMatrix& a, const Run& run) {
  FitOptions options = run.options;
  options.certify = false;
  if (std::exchange(options.choose_cardinality, false)) {
    for (const Component& component : result.components)
      options.cardinality.push_back(
          component.cross_validation.empty() ? run.least_k() : chosen_cardinality(component.cross_validation));
  }
  std::vector<SparseVector> loadings = column_of(result.components, &Component::loading);
  const auto refit = [&](const PreparedData& half, const Run& same) {
    if (half.matrix.live_variables() == 0) return std::vector<SparseVector>(loadings.size());
    const DataMatrix reduced = matrix_to_search(half, options);
    const std::optional<PreparedData> shared =
        options.denoise ? std::optional(shared_part(half, reduced, same)) : std::nullopt;
    const DataMatrix allowed = without_excluded(shared ? shared->matrix : reduced, data);
    if (allowed.live_variables() == 0) return std::vector<SparseVector>(loadings.size());
    return loadings_of(fit_components(shared ? *shared : half, allowed, same).solutions);
  };
  describe_stability(result, a.comm(), selection_shares(data, a, run.with(options), loadings, refit),
                     *options.stability);
}

void check_constraints(const DataMatrix& a, const Constraints& constraints, const FitOptions& options) {
  const char* units = constraints.has_groups() ? "group" : "variable";
  for (const Index k : options.max_cardinality ? Indices{*options.max_cardinality} : options.cardinality) {
    if (k < std::ssize(constraints.required))
      refuse("`require` takes {} {}s, which count toward the cardinality of {}; raise it", constraints.required.size(),
             units, k);
    if (constraints.has_groups() && k > std::ssize(constraints.groups) && !options.choose_cardinality)
      refuse("with `groups` the cardinality counts groups, and {} is more than the {} in use; lower it", k,
             constraints.groups.size());
  }
  const Indices usable = constraints.variables_of(index_range(std::ssize(constraints.groups)));
  const auto varies = [&](Index variable) { return a.norm_of(variable) > 0; };
  if (constraints.has_groups() && !a.comm().allreduce_or(std::ranges::any_of(a.partition().owned(usable), varies)))
    refuse("every variable of the `groups` is constant, so there is no variance to explain");
}

/// No support holds more dimensions than it has variables.
Index most_components(const Run& run) {
  if (!run.options.shared_support) return std::numeric_limits<Index>::max();
  return run.constraints_or_none().most_variables(run.options.cardinality[0]);
}

Result fit_and_describe(const PreparedData& data, const DataMatrix& a, const Run& run) {
  Fitted fitted = fit_components(data, without_excluded(a, data), run);
  Result result = describe_components(data, run, fitted.solutions);
  describe_total(result, data, run.options, fitted.total_bound);
  std::ranges::move(fitted.warnings, std::back_inserter(result.warnings));
  return result;
}

Result fit_denoised(const PreparedData& data, const DataMatrix& a, const Run& run) {
  const Index count = component_count(run.options);
  if (run.options.factors.value_or(count) < count)
    refuse("{} factor(s) cannot give {} components; raise `factors`", *run.options.factors, count);
  const PreparedData shared = shared_part(data, a, run);
  const Index rank = without_excluded(shared.matrix, data).live_variables() == 0 ? 0 : shared.matrix.samples();
  if (rank < count) {
    refuse("what the variables share has rank {}, so it cannot give {} component(s); {}leave out `denoise`", rank,
           count, rank > 0 ? "lower `components`, or " : "");
  }
  Result result = fit_and_describe(shared, shared.matrix, run);
  describe_in_data(result, data);
  result.factors = rank;
  return result;
}

Result fit_with_count(const PreparedData& data, const DataMatrix& a, const Run& run) {
  const FitOptions& options = run.options;
  const Index count = component_count(options);
  if (count > most_components(run))
    refuse("a shared support of {} variables cannot hold {} components; raise `cardinality`, or lower `components`",
           most_components(run), count);
  if (options.stability) check_can_halve(data, count);
  // A half-sample costs about half a fit.
  std::optional<Monitor::Part> part(std::in_place, run.monitor,
                                    2 / static_cast<double>(2 + options.stability.value_or(0)));
  Result result = options.denoise ? fit_denoised(data, a, run) : fit_and_describe(data, a, run);
  part.reset();
  if (options.stability) add_stability(result, data, a, run);
  return result;
}

Result fit_with_chosen_count(const PreparedData& data, const DataMatrix& a, const Run& run) {
  const Index cap =
      std::min(run.options.max_components.value_or(kMostChosenComponents), run.options.factors.value_or(kAllVariables));
  const Index most = std::min(cap, most_components(run));
  const Index significant = run.once("count", [&] {
    const Monitor::Part part(run.monitor, 0.7);
    return significant_components(data, without_excluded(a, data), run, most);
  });
  FitOptions options = run.options;
  options.choose_components = false;
  options.components = std::max<Index>(significant, 1);
  Result result = fit_with_count(data, a, run.with(options));
  result.significant_components = significant;
  if (significant == 0) {
    result.warnings.emplace_back(
        "`components=auto` found no component: the best one explains no more than it does in permuted data, so the "
        "one that is given may be pure noise");
  } else if (significant == cap) {
    result.warnings.push_back(fmt::format("`components=auto` stops at {}; more may beat permuted data", significant));
  }
  std::ranges::move(serial_correlation_warnings(data), std::back_inserter(result.warnings));
  return result;
}

}  // namespace

Result run_fit(const PreparedData& data, const Run& run) {
  const FitOptions& options = run.options;

  const DataMatrix a = matrix_to_search(data, options);
  const DataMatrix allowed = without_excluded(a, data);
  if (allowed.live_variables() == 0) refuse("`exclude` leaves no variable that varies");
  if (run.constraints != nullptr) check_constraints(allowed, *run.constraints, options);
  check_against_data(allowed, options);
  if (options.panel) return run_panel(data, a, run);
  return options.choose_components ? fit_with_chosen_count(data, a, run) : fit_with_count(data, a, run);
}

Result run_certify(const PreparedData& data, const Run& run, const std::vector<SparseVector>& loadings) {
  const DataMatrix a = reduce_if_tall(data.matrix, std::ssize(loadings));
  Certifier certifier(data, a, run, std::ssize(loadings));
  std::vector<Solution> solutions;
  for (const SparseVector& loading : loadings) normalize(a.comm(), solutions.emplace_back(Solution{loading}).loading);
  {
    const Monitor::Part part(run.monitor, solutions.size() == 1 ? 1 : 0.1);
    for (Index j = 0; j < std::ssize(solutions); ++j) certifier.certify(solutions, j, false);
  }
  certifier.tighten(solutions, false, {});
  Result result = describe_components(data, run, solutions);
  if (solutions.size() > 1) describe_total(result, data, run.options, certifier.total_bound(solutions));
  result.method = "given";
  return result;
}

void check_against_data(const DataMatrix& a, const FitOptions& options) {
  for (const Index k : options.cardinality) {
    if (k > a.variables() && !options.has_groups())
      refuse("a cardinality of {} is more than the {} variables; lower it, or see `samples_in`", k, a.variables());
  }
  // A panel takes as many factors as there are.
  const Index count = options.panel ? 1 : component_count(options);
  const Index rank = count == 1 ? 1 : rank_up_to(a, std::min({count, a.samples(), a.variables()}));
  if (rank < count) refuse("the data has rank {}, so it cannot give {} components; lower `components`", rank, count);
}

}  // namespace spca
