#include "run/claim.hpp"

#include <fmt/format.h>

#include <cmath>

#include "methods/common/loadings.hpp"
#include "run/cross_validation.hpp"

namespace spca {
namespace {

/// To six significant digits.
double bound_rounded_up(double value) {
  if (value == 0) return 0;
  const double last_digit = std::pow(10.0, std::floor(std::log10(std::abs(value))) - 5);
  return std::ceil(value / last_digit) * last_digit;
}

std::string counted(const Claim& claim) { return claim.counts_groups ? "groups" : "non-zeros"; }

}  // namespace

Index requested_cardinality(const FitOptions& options, const Solution& solution, Index component) {
  return solution.curve.empty() ? for_component(options.cardinality, component) : chosen_cardinality(solution.curve);
}

Claim claim_of(const Run& run, const DataMatrix& a, std::span<const Solution> solutions) {
  const FitOptions& options = run.options;
  const Constraints& constraints = run.constraints_or_none();
  Claim claim{
      .size = options.nonnegative && sparsity_settings(options) == 0 ? Claim::Size::unlimited : Claim::Size::asked,
      .counts_groups = constraints.has_groups(),
      .has_required = !constraints.required.empty(),
      .is_wider_than_fit = has_no_negative_loading(options),
      .has_excluded = !options.exclude.empty()};
  for (const Solution& solution : solutions) {
    Index size = requested_cardinality(options, solution, std::ssize(claim.sizes));
    if (claim.size == Claim::Size::unlimited) {
      size = claim.counts_groups ? run.most_k(a) : a.variables();
    } else {
      if (size == 0) claim.size = Claim::Size::returned;
      size = std::max({size, size_of(a.comm(), run, solution), Index{1}});
    }
    claim.sizes.push_back(size);
  }
  return claim;
}

std::string describe_gap(double variance, double upper_bound, bool proven_optimal) {
  if (proven_optimal) return "optimal";
  const double gap = 1 - variance / upper_bound;
  const double digits = gap < 1e-3 ? 1e4 : 1e2;
  return fmt::format("within {:g}% of the best", std::ceil(100 * gap * digits) / digits);
}

std::string describe_rivals(const Claim& claim, Index component, Index cardinality) {
  if (component >= std::ssize(claim.sizes)) return "";
  const Index size = claim.sizes[component];
  const char* plural = size == 1 ? "" : "s";
  std::string text;
  if (claim.counts_groups) {
    text = fmt::format(" for {} group{}", size, plural);
  } else if (claim.size == Claim::Size::unlimited) {
    text = " for any number of non-zeros";
  } else if (claim.size == Claim::Size::returned) {
    text = fmt::format(" for {} non-zero{}", size, plural);
  } else if (size > cardinality) {
    text = fmt::format(" with up to {} non-zeros", size);
  }
  return claim.has_required ? text + ", given the required variables" : text;
}

Names describe_scope(const Claim& claim) {
  Names sentences;
  if (claim.counts_groups || claim.has_required) {
    sentences.push_back(fmt::format("The bounds are over components that obey the same {}.",
                                    !claim.has_required   ? "groups"
                                    : claim.counts_groups ? "groups and required variables"
                                                          : "required variables"));
  }
  if (claim.has_excluded) sentences.emplace_back("The bounds are over components without the excluded variables.");
  if (claim.size == Claim::Size::returned)
    sentences.emplace_back(fmt::format(
        "The bounds are on the variance at these numbers of {}, and do not judge the numbers.", counted(claim)));
  if (claim.is_wider_than_fit)
    sentences.emplace_back("The bounds are over loadings of any signs, so the best non-negative one may be nearer.");
  return sentences;
}

std::string describe_set(const Claim& claim, double total, double bound, bool subspace, bool is_signal) {
  return fmt::format("As a set, the components are {}: no {} has a {} {} above {:.6g}.", describe_gap(total, bound),
                     claim.size == Claim::Size::returned ? "set with these numbers of " + counted(claim) : "such set",
                     subspace ? "subspace" : "total", is_signal ? "signal" : "variance", bound_rounded_up(bound));
}

std::string describe_signal(Index factors, bool has_bounds) {
  return fmt::format(
      "The components were sought in the part of the covariance that variables share, which has rank {}. Their "
      "variance "
      "in that part is the signal{}.",
      factors, has_bounds ? ", and it is what all the bounds are on" : "");
}

Names describe_panel(const ChosenPanel& panel) {
  const double share = panel.shares.back();
  Names sentences{fmt::format(
      "The panel of {} variables predicts {:.2f}% of {}, under a model in which {}.", panel.variables.size(),
      100 * share, panel.labels.empty() ? "the factors" : "the differences in " + panel.labels, panel.model)};
  if (const std::optional<double> bound = panel.upper_bound) {
    sentences.push_back(fmt::format(
        "Under that model it is {}: no panel of its size that the options allow predicts more than {:.6g}%.",
        describe_gap(share, *bound, *bound <= share * (1 + kOptimalityGap)), bound_rounded_up(100 * *bound)));
  }
  return sentences;
}

Names describe_recovery(Index variables, std::optional<double> recovered) {
  Names sentences{fmt::format("The shares are of the total variance of the {} variables in use.", variables)};
  if (recovered)
    sentences.push_back(fmt::format(
        "A regression of those on the scores recovers {:.2f}% of it, which is the figure to compare with dense PCA's.",
        100 * *recovered));
  return sentences;
}

}  // namespace spca
