// Groups and required variables with the other options of the search, judged by exhaustive search.

#include "support/exhaustive.hpp"

namespace spca::test {
namespace {

constexpr Index kCombinedVariables = 9;

struct Combined {
  Combined(Index seed, Index samples)
      : x(centred(seed % 2 == 0 ? gaussian(samples, kCombinedVariables, seed)
                                : correlated(samples, kCombinedVariables, seed))),
        sigma(ExactResidual(x).covariance()),
        draws(seed),
        constraints(draw_constraints(draws, kCombinedVariables, seed % 3 != 0, seed % 3 == 1 ? 0 : 1)),
        k(constraints.has_groups() ? 2 : 3 + seed % 2),
        seed_(seed) {}

  Result fit(const FitOptions& options, const Preprocessing& preprocessing = {}) const {
    return solve_dataset(spread(x, seed_), options, preprocessing, run_fit, &constraints);
  }

  bool allows(const Component& component, Index units) const {
    const Indices used = support_of(to_dense(component.loading, x.columns()));
    bool is_allowed = false;
    for_each_support(constraints, x.columns(), units,
                     [&](const Indices& support) { is_allowed |= std::ranges::includes(support, used); });
    return is_allowed;
  }

  Matrix x;
  Matrix sigma;
  Draws draws;
  Constraints constraints;
  Index k;

 private:
  Index seed_;
};

Indices combined_seeds() { return seeds_to_try(world().size() == 1 ? 60 : 12); }

/// The best non-negative loading is a leading eigenvector of one sign on some of the support's variables.
double best_nonnegative(const Matrix& sigma, const Indices& support) {
  double best = 0;
  for (Index size = 1; size <= std::ssize(support); ++size) {
    for_each_subset(std::ssize(support), size, [&](const Indices& some) {
      const Eigenpair top = leading_on(sigma, select(support, some));
      if (std::ranges::min(top.vector) >= 0 || std::ranges::max(top.vector) <= 0) best = std::max(best, top.value);
    });
  }
  return best;
}

/// max ‖Xz‖₁ on a support S is the largest ‖X_Sᵀs‖ over the signs s.
double best_absolute(const Matrix& x, const Constraints& constraints, Index k, Signs allowed) {
  double best = 0;
  for (Index bits = 0; bits < Index{1} << x.rows(); ++bits) {
    Vector signs;
    for (Index i = 0; i < x.rows(); ++i) signs.push_back((bits >> i) % 2 == 0 ? 1 : -1);
    Vector products = transpose_multiply(x, signs);
    for (double& product : products) product = allowed == Signs::any ? product : std::max(product, 0.0);
    for_each_support(constraints, x.columns(), k,
                     [&](const Indices& support) { best = std::max(best, norm(select(products, support))); });
  }
  return best;
}

}  // namespace

TEST(Combinations, NonnegativeComponentsAreTheBestAndShareOnlyRequiredVariables) {
  for (const Index seed : combined_seeds()) {
    SCOPED_TRACE(seed);
    const Combined problem(seed, 20);
    const Result result = problem.fit({.components = 2, .cardinality = {problem.k}, .nonnegative = true});
    double best = 0;
    for_each_support(problem.constraints, kCombinedVariables, problem.k,
                     [&](const Indices& support) { best = std::max(best, best_nonnegative(problem.sigma, support)); });
    EXPECT_NEAR(result.components[0].explained_variance, best, 1e-8 * best);
    Vector both = to_dense(result.components[0].loading, kCombinedVariables);
    scale_each(both, to_dense(result.components[1].loading, kCombinedVariables));
    EXPECT_TRUE(std::ranges::includes(problem.constraints.support_of({}), support_of(both)));
    for (const Component& component : result.components) {
      EXPECT_TRUE(problem.allows(component, problem.k));
      EXPECT_GE(std::ranges::min(to_dense(component.loading, kCombinedVariables)), 0);
    }
  }
}

TEST(Combinations, TheRobustComponentIsTheBest) {
  for (const Index seed : combined_seeds()) {
    SCOPED_TRACE(seed);
    Combined problem(seed, 9);
    if (seed % 5 == 0) problem.constraints = {};
    const bool is_nonnegative = seed % 4 == 3;
    const Result result = problem.fit({.cardinality = {problem.k}, .nonnegative = is_nonnegative, .robust = true},
                                      {.about_medians = true});
    for (Index j = 0; j < kCombinedVariables; ++j) {
      Vector sorted = to_vector(problem.x.column(j));
      std::ranges::sort(sorted);
      for (double& value : problem.x.column(j)) value -= sorted[4];
    }
    const double best =
        best_absolute(problem.x, problem.constraints, problem.k, is_nonnegative ? Signs::nonnegative : Signs::any);
    EXPECT_NEAR(9 * result.components[0].absolute_deviation.value(), best, 1e-9 * best);
    EXPECT_TRUE(problem.allows(result.components[0], problem.k));
  }
}

TEST(Combinations, ATargetTakesTheFewestUnits) {
  for (const Index seed : combined_seeds()) {
    SCOPED_TRACE(seed);
    const Combined problem(seed, 20);
    const Result result = problem.fit({.variance_target = 0.75, .certify = true, .time_limit = 0});
    const double needed = 0.75 * top_eigenpair(problem.sigma).value;
    const Index most = problem.constraints.has_groups() ? std::ssize(problem.constraints.groups) : kCombinedVariables;
    Index k = 1;
    while (k < most && best_selection(problem.sigma, problem.constraints, k, 1) < needed) ++k;
    EXPECT_NEAR(result.components[0].explained_variance, best_selection(problem.sigma, problem.constraints, k, 1),
                1e-8 * needed);
    EXPECT_LE(result.claim.sizes[0], k);
  }
}

TEST(Combinations, LeavingOneOutGivesTheCurveOfTheBestSupports) {
  for (const Index seed : seeds_to_try(6)) {
    SCOPED_TRACE(seed);
    const Combined problem(seed, 8);
    const Component found = problem.fit({.choose_cardinality = true, .max_cardinality = 4, .folds = 8}).components[0];
    EXPECT_GE(found.cross_validation.size(), 3);
    for (const CurvePoint& point : found.cross_validation) {
      double squares = 0;
      for (Index out = 0; out < 8; ++out) {
        Indices kept = index_range(8);
        std::erase(kept, out);
        const Matrix sigma = inner_gram(centred(problem.x.transposed().select_columns(kept).transposed()));
        Eigenpair best;
        for_each_support(problem.constraints, kCombinedVariables, point.cardinality, [&](const Indices& support) {
          if (Eigenpair top = leading_on(sigma, support); top.value > best.value) best = std::move(top);
        });
        const Vector scores = multiply(problem.x, best.vector);
        squares += square(scores[out] - sum(select(scores, kept)) / 7);
      }
      EXPECT_NEAR(point.variance / (squares / 7), 1, 1e-6) << point.cardinality;
    }
  }
}

TEST(Combinations, JointAndOrthogonalPairsAreTheBest) {
  for (const Index seed : combined_seeds()) {
    SCOPED_TRACE(seed);
    Combined problem(seed, 20);
    problem.constraints = {.required = {seed % kCombinedVariables}};
    if (seed % 4 < 2) problem.constraints = {{{0, 1}, {1, 2}, {3, 4}, {2, 5}, {6, 7}}, {"a", "b", "c", "d", "e"}};
    const Index k = problem.constraints.has_groups() ? 1 : 2;
    const Result orthogonal = problem.fit({.components = 2, .cardinality = {k}, .orthogonal = true});
    const Result joint = problem.fit({.components = 2, .cardinality = {k}, .joint = true});
    // The exhaustive angles are a degree apart.
    const double best_set = best_pair(problem.sigma, Distinct::loadings, problem.constraints);
    const double best_total = best_pair(problem.sigma, Distinct::scores, problem.constraints);
    EXPECT_GE(*orthogonal.subspace_variance, best_set * (1 - 1e-7));
    EXPECT_GE(joint.components[0].explained_variance + joint.components[1].explained_variance, best_total * (1 - 1e-7));
    for (const Result* result : {&orthogonal, &joint}) {
      for (const Component& component : result->components) EXPECT_TRUE(problem.allows(component, k));
    }
  }
}

}  // namespace spca::test
