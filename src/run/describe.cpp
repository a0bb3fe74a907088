#include "run/describe.hpp"

#include <fmt/core.h>

#include <cmath>

#include "core/checks.hpp"
#include "methods/catalog.hpp"
#include "methods/common/loadings.hpp"
#include "methods/common/score_basis.hpp"
#include "run/cross_validation.hpp"

namespace spca {
namespace {

Result empty_result(const PreparedData& data, const Run& run) {
  return {.method = std::string(chosen_method(run.options).name),
          .eigensolver = run.eigensolver.used(),
          .total_variance = data.variance(data.sum_of_squares()),
          .warnings = data.warnings,
          .recipe = data.recipe,
          .route = data.route};
}

Component to_component(const Communicator& comm, const Solution& solution) {
  Component component{.loading = without_zeros(solution.loading),
                      .iterations = solution.iterations,
                      .converged = solution.converged,
                      .gamma = solution.gamma};
  orient(comm, component.loading);
  component.cardinality = cardinality(comm, component.loading);
  return component;
}

void set_variance(Component& component, const PreparedData& data, const Solution& solution, double sum_of_squares) {
  component.explained_variance = data.variance(sum_of_squares);
  component.explained_variance_ratio = sum_of_squares / data.sum_of_squares();
  for (const CurvePoint& point : solution.curve) {
    component.cross_validation.push_back(
        {point.cardinality, data.variance(point.variance), data.variance(point.standard_error)});
  }
  if (!solution.bound) return;
  require_consistent(std::max(sum_of_squares, solution.better_value), *solution.bound,
                     "a component's variance exceeds its bound");
  component.upper_bound = data.variance(*solution.bound);
  component.proven_optimal = *solution.bound <= sum_of_squares * (1 + kOptimalityGap);
  if (!component.proven_optimal) component.open_gap = solution.open_gap;
  component.better_loading = solution.better;
  orient(data.matrix.comm(), component.better_loading);
  component.better_variance = data.variance(solution.better_value);
}

Names warnings_for(const Component& component, const Solution& solution, const FitOptions& options) {
  const Index k = component.requested_cardinality;
  if (component.cardinality == 0) {
    if (options.nonnegative) return {"is empty; lower `components`, `cardinality` or `min_angle`"};
    return {options.gamma.empty() ? "is empty; lower `components`" : "is empty; lower `gamma` or `components`"};
  }
  Names warnings;
  if (!solution.warning.empty()) warnings.push_back(solution.warning);
  if (component.explained_variance == 0) warnings.emplace_back("adds no variance to those before it");
  if (!component.converged) {
    warnings.push_back(
        fmt::format("did not converge in {} iterations; raise `max_iterations` or `tolerance`", component.iterations));
  }
  if (component.cardinality < k) {
    const bool thresholds_softly = options.method == Method::rsvd || options.method == Method::elastic_net;
    warnings.push_back(
        fmt::format("has {} non-zeros, not {}: the other variables are constant, used up, {}or uncorrelated with it",
                    component.cardinality, k,
                    options.nonnegative ? "opposed, "
                    : thresholds_softly ? "tied at the threshold, "
                                        : ""));
  }
  return warnings;
}

}  // namespace

Index requested_cardinality(const FitOptions& options, const Solution& solution, Index component) {
  return solution.curve.empty() ? for_component(options.cardinality, component) : chosen_cardinality(solution.curve);
}

Result describe_components(const PreparedData& data, const Run& run, const std::vector<Solution>& solutions) {
  Result result = empty_result(data, run);
  ScoreBasis basis(data);
  for (Index j = 0; j < std::ssize(solutions); ++j) {
    Component& component = result.components.emplace_back(to_component(data.matrix.comm(), solutions[j]));
    component.requested_cardinality = requested_cardinality(run.options, solutions[j], j);
    ScoreBasis::Step step = basis.add(component.loading);
    set_variance(component, data, solutions[j], step.added);
    scale(step.scores, data.unit);
    if (data.rows_are_samples()) component.scores = std::move(step.scores);
    for (const std::string& text : warnings_for(component, solutions[j], run.options))
      result.warnings.push_back(fmt::format("component {} {}", j + 1, text));
  }
  return result;
}

std::string describe_gap(double variance, double upper_bound, bool proven_optimal) {
  if (proven_optimal) return "optimal";
  const double gap = 1 - variance / upper_bound;
  const double digits = gap < 1e-3 ? 1e4 : 1e2;
  return fmt::format("within {:g}% of the best", std::ceil(100 * gap * digits) / digits);
}

Result describe_path(const PreparedData& data, const Run& run, const std::vector<Solution>& solutions) {
  Result result = empty_result(data, run);
  result.is_path = true;
  std::string first_warning;
  Index warned = 0;
  for (const Solution& solution : solutions) {
    Component& point = result.components.emplace_back(to_component(data.matrix.comm(), solution));
    point.requested_cardinality = std::ssize(result.components);
    set_variance(point, data, solution, ScoreBasis(data).examine(point.loading).added);
    const Names warnings = warnings_for(point, solution, run.options);
    if (!warnings.empty() && warned++ == 0)
      first_warning = fmt::format("point {} {}", result.components.size(), warnings[0]);
  }
  if (warned > 0)
    result.warnings.push_back(warned == 1 ? first_warning
                                          : fmt::format("{} ({} points have such warnings)", first_warning, warned));
  return result;
}

}  // namespace spca
