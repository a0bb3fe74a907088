#pragma once

#include <cmath>
#include <numbers>

#include "bounds/sets/overlap_prices.hpp"
#include "support/degenerate.hpp"
#include "support/fixtures.hpp"

// Exhaustive search under constraints.
namespace spca::test {

inline void for_each_support(const Constraints& constraints, Index variables, Index k,
                             const std::function<void(const Indices&)>& visit) {
  for_each_subset(constraints.has_groups() ? std::ssize(constraints.groups) : variables, k, [&](const Indices& units) {
    if (std::ranges::includes(units, constraints.required)) visit(constraints.variables_of(units));
  });
}

inline double best_selection(const Matrix& sigma, const Constraints& constraints, Index k, Index dimensions) {
  double best = 0;
  for_each_support(constraints, sigma.rows(), k, [&](const Indices& support) {
    const Vector values = symmetric_spectrum(sigma.principal(support)).values;
    best = std::max(best, sum(Values(values).last(std::min(dimensions, std::ssize(values)))));
  });
  return best;
}

/// The groups overlap, and leave some variables out.
inline Constraints draw_constraints(Draws& draws, Index variables, bool has_groups, Index required) {
  Constraints constraints;
  for (Index g = 0, count = has_groups ? 4 + draws.below(4) : 0; g < count; ++g) {
    Indices& group = constraints.groups.emplace_back();
    for (Index size = 1 + draws.below(3); size > 0; --size) group.push_back(draws.below(variables));
    make_set(group);
    constraints.names.push_back(std::to_string(g));
  }
  for (; required > 0; --required)
    constraints.required.push_back(draws.below(has_groups ? std::ssize(constraints.groups) : variables));
  make_set(constraints.required);
  return constraints;
}

/// The best two components of two variables each, with the first at 180 angles on every support. Groups
/// must be pairs.
inline double best_pair(const Matrix& sigma, Distinct distinct, const Constraints& constraints = {}) {
  const Index n = sigma.rows();
  const Index k = constraints.has_groups() ? 1 : 2;
  double best = 0;
  for_each_support(constraints, n, k, [&](const Indices& first) {
    for (Index degrees = 0; degrees < 180; ++degrees) {
      Vector z(n);
      z[first[0]] = std::cos(static_cast<double>(degrees) * std::numbers::pi / 180);
      z[first[1]] = std::sin(static_cast<double>(degrees) * std::numbers::pi / 180);
      const Vector product = multiply(sigma, z);
      const double own = dot(z, product);
      for_each_support(constraints, n, k, [&](const Indices& second) {
        const Index i = second[0];
        const Index j = second[1];
        const double share = distinct == Distinct::scores ? 1 / own : 0;
        const double a = sigma(i, i) - share * square(product[i]);
        const double b = sigma(i, j) - share * product[i] * product[j];
        const double c = sigma(j, j) - share * square(product[j]);
        const double overlap = square(z[i]) + square(z[j]);
        const bool is_free = distinct == Distinct::scores || overlap == 0;
        best = std::max(best, own + (is_free ? (a + c) / 2 + std::hypot((a - c) / 2, b)
                                             : (a * square(z[j]) - 2 * b * z[i] * z[j] + c * square(z[i])) / overlap));
      });
    }
  });
  return best;
}

}  // namespace spca::test
