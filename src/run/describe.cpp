#include "run/describe.hpp"

#include <fmt/format.h>

#include <cmath>
#include <utility>

#include "core/checks.hpp"
#include "core/profile.hpp"
#include "matrix/resampling.hpp"
#include "methods/catalog.hpp"
#include "methods/common/loadings.hpp"
#include "methods/common/score_basis.hpp"
#include "methods/search/loss.hpp"
#include "parallel/top_k.hpp"

namespace spca {
namespace {

Result empty_result(const PreparedData& data, const Run& run, const std::vector<Solution>& solutions) {
  return {.method = std::string(chosen_method(run.options).name),
          .eigensolver = run.eigensolver.used(),
          .total_variance = data.variance(data.sum_of_squares()),
          .warnings = data.warnings,
          .recipe = data.recipe,
          .route = data.route,
          .claim = solutions[0].bound ? claim_of(run, data.matrix, solutions) : Claim()};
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

/// A proof stops by the best loading that it knows, which need not be the component.
OpenGap reason_for_gap(const Solution& solution, double attained, const FitOptions& options) {
  if (solution.open_gap == OpenGap::unknown) return OpenGap::unknown;
  const double widest = 1 + std::max(options.gap.value_or(0), kOptimalityGap);
  if (*solution.bound <= attained * widest) return OpenGap::as_asked;
  const bool is_finished = solution.open_gap == OpenGap::as_asked || *solution.bound <= solution.better_value * widest;
  if (!is_finished) return solution.open_gap;
  // Otherwise the margins for rounding are all that is left.
  return solution.better_value > 0 ? OpenGap::beaten : OpenGap::stalled;
}

void set_variance(Component& component, const PreparedData& data, const Solution& solution, double sum_of_squares,
                  const FitOptions& options) {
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
  if (!component.proven_optimal) component.open_gap = reason_for_gap(solution, sum_of_squares, options);
  component.better_loading = solution.better;
  orient(data.matrix.comm(), component.better_loading);
  component.better_variance = data.variance(solution.better_value);
}

Names warnings_for(const Component& component, const Solution& solution, const FitOptions& options) {
  const Index k = component.requested_cardinality;
  if (component.cardinality == 0) {
    if (options.shared_support) return {"is empty; raise `cardinality`, or lower `components`"};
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
  // Orthogonality often costs a variable or two.
  if (component.cardinality < k && !(options.orthogonal && finds_together(options) && !options.shared_support)) {
    const bool thresholds_softly = options.method == Method::rsvd || options.method == Method::elastic_net;
    warnings.push_back(
        fmt::format("has {} non-zeros, not {}: the other variables are constant, {}used up, {}or uncorrelated with it",
                    component.cardinality, k, options.exclude.empty() ? "" : "excluded, ",
                    has_no_negative_loading(options) ? "opposed, "
                    : thresholds_softly              ? "tied at the threshold, "
                                                     : ""));
  }
  return warnings;
}

/// The groups of a support that have a part in its loading.
std::vector<ChosenGroup> groups_of(const SparseVector& whole, const Constraints& constraints, Indices units) {
  units.insert(units.end(), constraints.required.begin(), constraints.required.end());
  make_set(units);
  const auto place_of = [&](Index variable) { return position_in(whole.indices, variable); };
  std::vector<ChosenGroup> groups;
  Vector holders(whole.size());
  for (const Index unit : units) {
    ChosenGroup& group = groups.emplace_back(ChosenGroup{constraints.names[unit]});
    std::ranges::set_intersection(constraints.groups[unit], whole.indices, std::back_inserter(group.variables));
    for (const Index variable : group.variables) ++holders[place_of(variable)];
  }
  std::erase_if(groups, [](const ChosenGroup& group) { return group.variables.empty(); });
  Vector shares;
  for (ChosenGroup& group : groups) {
    for (const Index variable : group.variables)
      group.share += square(whole.values[place_of(variable)]) / holders[place_of(variable)];
    shares.push_back(group.share);
  }
  return select(groups, descending_order(shares));
}

/// Returns a warning, or nothing.
Names describe_constraints(Component& component, const Communicator& comm, const Run& run, const Solution& solution) {
  const Constraints& constraints = *run.constraints;
  const SparseVector whole = replicate(comm, component.loading);
  if (constraints.has_groups()) {
    component.groups = groups_of(whole, constraints, solution.units);
    component.requested_cardinality = 0;
  }
  const auto lacking =
      std::ranges::count_if(constraints.has_groups() ? constraints.named_variables : constraints.required,
                            [&](Index variable) { return whole.at(variable) == 0; });
  if (lacking == 0 || whole.size() == 0) return {};
  return {
      fmt::format("gives no weight to {} of those in `require`: they are constant, used up, {}or uncorrelated with it",
                  lacking, run.signs() == Signs::any ? "" : "opposed, ")};
}

/// `scores` has Az for each of them.
void set_covariances(std::vector<Component>& components, const PreparedData& data, const Matrix& scores) {
  Indices used;
  for (const Component& component : components) std::ranges::copy(component.loading.indices, std::back_inserter(used));
  make_set(used);
  const Matrix products = data.matrix.transpose_times(scores, used);
  for (Index j = 0; j < scores.columns(); ++j) {
    components[j].covariances = {used, to_vector(products.column(j))};
    scale(components[j].covariances.values, data.variance(1));
  }
}

/// Gives each component its scores, and returns the sum of squares that each adds.
Vector measure(std::vector<Component>& components, const PreparedData& data, bool is_robust) {
  const DataMatrix& a = data.matrix;
  ScoreBasis basis(data);
  Vector added;
  Matrix directions(a.samples(), std::ssize(components));
  Matrix scores = directions;
  Matrix negative(data.negative_part ? data.negative_part->samples() : 0, std::ssize(components));
  for (Component& component : components) {
    ScoreBasis::Step step = basis.add(component.loading);
    if (step.added > 0) {
      std::ranges::copy(Values(step.direction).first(a.samples()), directions.column(std::ssize(added)).begin());
      std::ranges::copy(Values(step.direction).subspan(a.samples()), negative.column(std::ssize(added)).begin());
    }
    std::ranges::copy(Values(step.scores).first(a.samples()), scores.column(std::ssize(added)).begin());
    added.push_back(step.added);
    scale(step.scores, data.unit);
    if (is_robust) component.absolute_deviation = absolute_sum(a, step.scores) / (data.degrees_of_freedom + 1);
    if (data.rows_are_samples())
      component.scores = data.source.design->weights().empty()
                             ? std::move(step.scores)
                             : to_vector(own_scores(data, {component.loading}).values());
  }
  set_covariances(components, data, scores);
  // Regression on the orthonormal directions q of the scores explains ‖Aᵀq‖² for each.
  Matrix products = a.transpose_times(directions, a.partition().own_range());
  if (data.negative_part)
    add_scaled(products.values(), -1,
               data.negative_part->transpose_times(negative, a.partition().own_range()).values());
  Vector recovered;
  for (Index j = 0; j < products.columns(); ++j) recovered.push_back(dot(products.column(j), products.column(j)));
  a.comm().allreduce_sum(recovered);
  for (std::size_t j = 0; j < components.size(); ++j)
    components[j].recovered_variance_ratio = recovered[j] / data.sum_of_squares();
  return added;
}

}  // namespace

Result describe_components(const PreparedData& data, const Run& run, const std::vector<Solution>& solutions) {
  const ProfiledStage stage("result");
  Result result = empty_result(data, run, solutions);
  for (const Solution& solution : solutions) result.components.push_back(to_component(data.matrix.comm(), solution));
  const Vector added = measure(result.components, data, run.options.robust);
  for (Index j = 0; j < std::ssize(solutions); ++j) {
    Component& component = result.components[j];
    component.requested_cardinality = requested_cardinality(run.options, solutions[j], j);
    set_variance(component, data, solutions[j], added[j], run.options);
    if (run.options.panel) continue;
    // Each gives up some variance for the sake of the set, so a better one alone is no news.
    if (finds_together(run.options)) {
      component.better_loading = {};
      component.better_variance = 0;
      component.open_gap = OpenGap::unknown;
    }
    Names warnings;
    if (run.constraints != nullptr) warnings = describe_constraints(component, data.matrix.comm(), run, solutions[j]);
    std::ranges::move(warnings_for(component, solutions[j], run.options), std::back_inserter(warnings));
    for (const std::string& text : warnings) result.warnings.push_back(fmt::format("component {} {}", j + 1, text));
  }
  return result;
}

void describe_in_data(Result& result, const PreparedData& data) {
  const ProfiledStage stage("result");
  const Vector added = measure(result.components, data, false);
  for (std::size_t j = 0; j < added.size(); ++j) {
    Component& component = result.components[j];
    component.signal_variance = std::exchange(component.explained_variance, data.variance(added[j]));
    component.explained_variance_ratio = added[j] / data.sum_of_squares();
  }
  result.total_variance = data.variance(data.sum_of_squares());
  result.warnings.insert(result.warnings.begin(), data.warnings.begin(), data.warnings.end());
  result.recipe = data.recipe;
  result.route = data.route;
}

double attained_total(const Result& result) {
  double total = 0;
  for (const Component& component : result.components) total += component.objective();
  return result.subspace_variance.value_or(total);
}

void describe_total(Result& result, const PreparedData& data, const FitOptions& options, std::optional<double> bound) {
  if (has_orthogonal_loadings(options)) {
    double total = 0;
    for (const Component& component : result.components) total += ScoreBasis(data).examine(component.loading).added;
    result.subspace_variance = data.variance(total);
  }
  if (!bound) return;
  result.total_upper_bound = data.variance(*bound);
  require_consistent(attained_total(result), *result.total_upper_bound, "the components' total exceeds its bound");
}

void describe_stability(Result& result, const Communicator& comm, Stability found, Index half_samples) {
  constexpr double kMostApart = 0.5;
  std::vector<SparseVector>& shares = found.shares;
  result.half_samples = half_samples;
  for (std::size_t j = 0; j < shares.size(); ++j) {
    Component& component = result.components[j];
    SparseVector squares = component.loading;
    scale_each(squares.values, component.loading.values);
    double mean = std::min(comm.allreduce_sum(local_dot(squares, shares[j])), 1.0);
    const auto warn = [&](const std::string& text) {
      result.warnings.push_back(fmt::format("component {} {}", j + 1, text));
    };
    if (component.cardinality == 1)
      warn("is one variable, which would be found again even if it were only the noisiest");
    if (component.cardinality > 0 && mean < kLeastStable) {
      warn(
          fmt::format("is unstable: on average its variables are found again in {:.0f}% of the half-samples, so other "
                      "samples may give other variables",
                      std::floor(100 * mean)));
    } else if (found.apart[j] > kMostApart) {
      warn(
          fmt::format("is unstable, and may be noise: its variables are found again, but in {:.0f}% of the "
                      "half-samples they do not vary together in the other half",
                      std::floor(100 * found.apart[j] + 1e-9)));
      scale(shares[j].values, 1 - found.apart[j]);
      mean *= 1 - found.apart[j];
    }
    component.mean_stability = mean;
    component.stability = without_zeros(shares[j]);
  }
}

Result describe_path(const PreparedData& data, const Run& run, const std::vector<Solution>& solutions) {
  FitOptions options = run.options;
  options.cardinality = index_range(std::ssize(solutions), 1);
  Result result = empty_result(data, run.with(options), solutions);
  result.is_path = true;
  std::string first_warning;
  Index warned = 0;
  for (const Solution& solution : solutions) {
    Component& point = result.components.emplace_back(to_component(data.matrix.comm(), solution));
    point.requested_cardinality = std::ssize(result.components);
    set_variance(point, data, solution, ScoreBasis(data).examine(point.loading).added, run.options);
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
