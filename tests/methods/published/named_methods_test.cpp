// Each method against a plain serial statement of its paper, on Σ = AᵀA.
#include <cmath>

#include "bounds/bounds.hpp"
#include "methods/catalog.hpp"
#include "run/fit.hpp"
#include "run/path.hpp"
#include "support/fixtures.hpp"

namespace spca::test {
namespace {

constexpr Index kVariables = 30;

Vector unit(Vector z) {
  normalize(z);
  return z;
}

Vector soft_truncated(const Vector& c, Index k) {
  Vector z = truncated(c, k);
  Vector next = truncated(c, k + 1);
  add_scaled(next, -1, z);
  for (double& value : z) value -= value == 0 ? 0 : std::copysign(norm(next), value);
  return z;
}

Vector diagonal_of(const Matrix& sigma) {
  Vector diagonal;
  for (Index i = 0; i < sigma.rows(); ++i) diagonal.push_back(sigma(i, i));
  return diagonal;
}

Vector refitted(const Matrix& sigma, const Vector& z) { return leading_on(sigma, support_of(z)).vector; }

void expect_follows(FitOptions options, const std::function<Vector(const Matrix& sigma, Index k)>& paper,
                    double tolerance = 1e-8) {
  for (Index seed = 0; seed < 6; ++seed) {
    const Matrix a = centred(correlated(seed < 4 ? 12 : 40, kVariables, seed));
    options.cardinality = {seed == 3 ? 18 : 3 + seed};
    const Vector found = to_dense(fit_matrix(a, options, seed).components[0].loading, kVariables);
    EXPECT_TRUE(same_direction(found, paper(inner_gram(a), options.cardinality[0]), tolerance)) << seed;
  }
}

Vector fixed_point(Vector z, const std::function<Vector(const Vector&)>& step) {
  for (int iteration = 0; iteration < 3000; ++iteration) z = unit(step(z));
  return z;
}

Vector paper_greedy(const Matrix& sigma, Index k, Index candidates) {
  Indices support = support_of(truncated(diagonal_of(sigma), 1));
  while (std::ssize(support) < k) {
    Vector scores = multiply(sigma, leading_on(sigma, support).vector);
    for (const Index i : support) scores[i] = 0;
    Indices best;
    for (const Index i : support_of(truncated(scores, candidates))) {
      Indices trial = support;
      trial.push_back(i);
      if (best.empty() || leading_on(sigma, trial).value > leading_on(sigma, best).value) best = trial;
    }
    support = best;
  }
  return leading_on(sigma, support).vector;
}

/// Coordinate descent on βᵀ(Σ + λI)β − 2cᵀβ + 2·level·‖β‖₁.
Vector plain_lasso(const Matrix& sigma, const Vector& c, double ridge, double level) {
  Vector beta(c.size());
  for (int sweep = 0; sweep < 400; ++sweep) {
    for (Index i = 0; i < sigma.rows(); ++i) {
      const double pull = c[i] - dot(sigma.column(i), beta) + sigma(i, i) * beta[i];
      beta[i] = std::copysign(std::max(std::abs(pull) - level, 0.0), pull) / (sigma(i, i) + ridge);
    }
  }
  return beta;
}

}  // namespace

TEST(Em, FollowsThePaper) {
  expect_follows({.method = Method::em, .tolerance = 1e-14}, [](const Matrix& sigma, Index k) {
    return refitted(sigma, fixed_point(top_eigenpair(sigma).vector,
                                       [&](const Vector& w) { return soft_truncated(multiply(sigma, w), k); }));
  });
}

TEST(Nonnegative, ReachesTheExhaustiveOptimum) {
  for (Index seed = 0; seed < 12; ++seed) {
    const Matrix a = centred(correlated(14, 8, seed));
    const Matrix sigma = inner_gram(a);
    const Index k = seed % 3 == 0 ? 8 : 3;
    // The optimum is the leading pair of a support on which that pair has one sign.
    double best = 0;
    for (Index size = 1; size <= k; ++size) {
      for_each_subset(8, size, [&](const Indices& support) {
        const Eigenpair pair = leading_on(sigma, support);
        if (std::ranges::min(pair.vector) >= 0 || std::ranges::max(pair.vector) <= 0)
          best = std::max(best, pair.value / 13);
      });
    }
    for (const Method method : {Method::automatic, Method::em}) {
      const Component found =
          fit_matrix(a, {.method = method, .cardinality = {k}, .nonnegative = true, .starts = 64}, seed).components[0];
      EXPECT_GE(std::ranges::min(to_dense(found.loading, 8)), 0);
      EXPECT_NEAR(found.explained_variance, best, (method == Method::em ? 0.05 : 1e-9) * best) << seed;
    }
  }
}

TEST(Nonnegative, ComponentsKeepTheirAngle) {
  Matrix x = correlated(20, 24, 1);
  for (double& value : x.values()) value = std::abs(value);
  for (const Method method : {Method::automatic, Method::em}) {
    for (const double angle : {90.0, 85.0}) {
      const Result result = fit_matrix(x, {.method = method,
                                           .components = 3,
                                           .cardinality = {angle == 90 ? 5 : 14},
                                           .nonnegative = true,
                                           .min_angle = angle});
      double largest = 0;
      for (Index j = 0; j < 3; ++j) {
        const Vector z = to_dense(result.components[j].loading, 24);
        EXPECT_NEAR(norm(z), 1, 1e-12);
        EXPECT_GE(std::ranges::min(z), 0);
        largest = std::max(largest, dot(z, to_dense(result.components[(j + 1) % 3].loading, 24)));
      }
      EXPECT_LE(largest, angle == 90 ? 0 : 0.0871558);
      EXPECT_GE(largest, angle == 90 ? 0 : 0.08);
    }
  }
}

TEST(Sc, FollowsThePaper) {
  for (const Index c : {1, 4}) {
    expect_follows({.method = Method::sc, .step = c}, [&](const Matrix& sigma, Index k) {
      Vector x(kVariables);
      for (Index size = 0; size < k; size += c) {
        const Vector pull = multiply(sigma, x);
        Vector gains(kVariables);
        for (Index j = 0; j < kVariables; ++j) gains[j] = x[j] != 0 ? 0 : sigma(j, j) + 2 * std::abs(pull[j]);
        for (const Index j : support_of(truncated(gains, std::min(c, k - size)))) x[j] = pull[j] < 0 ? -1 : 1;
      }
      return refitted(sigma, x);
    });
  }
}

TEST(Sc, RecoversThePlantedPairOfItsPaper) {
  if (world().size() > 1) GTEST_SKIP() << "a count of successes does not depend on the ranks";
  Matrix basis(500, 2);
  for (Index i = 0; i < 50; ++i) {
    basis(i, 0) = 1 / std::sqrt(50);
    basis(30 + i, 1) = (i < 10 ? -1 : 1) / std::sqrt(50);
  }
  const Vector variances{400, 300, 100, 100, 50, 50, 50, 50, 30, 30};
  Index successes = 0;
  for (Index draw = 0; draw < 200; ++draw) {
    Matrix u = basis;
    for (Index j = 2; j < 10; ++j) {
      Vector next = to_vector(gaussian(500, 1, 10 * draw + j).values());
      orthogonalize(next, u);
      u.append(unit(next));
    }
    Matrix factors = gaussian(200, 10, 5000 + draw);
    for (Index j = 0; j < 10; ++j) scale(factors.column(j), std::sqrt(variances[j] - 1));
    Matrix x = multiply_transposed(factors, u);
    add_scaled(x.values(), 1, gaussian(200, 500, 6000 + draw).values());
    const Result result = fit_alone(x, {.method = Method::sc, .components = 2, .cardinality = {50}, .step = 5});
    const auto match = [&](Index j) {
      return std::abs(dot(to_dense(result.components[j].loading, 500), basis.column(j)));
    };
    successes += match(0) > 0.95 && match(1) > 0.95 ? 1 : 0;
  }
  RecordProperty("successes", static_cast<int>(successes));
  EXPECT_GE(successes, 195);
}

TEST(Grqi, FollowsThePaper) {
  for (const Index power_steps : {100, 1}) {
    expect_follows({.method = Method::grqi, .power_steps = power_steps}, [&](const Matrix& sigma, Index k) {
      const Index largest = support_of(truncated(diagonal_of(inner_gram(sigma)), 1))[0];
      Vector z = unit(truncated(to_vector(sigma.column(largest)), k));
      for (Index j = 0; j < 30; ++j) {
        const Indices support = support_of(z);
        Matrix shifted = sigma.principal(support);
        for (Index i = 0; i < k; ++i) shifted(i, i) -= dot(z, multiply(sigma, z));
        if (const auto solved = solve(shifted, Matrix(select(z, support)))) {
          for (Index i = 0; i < k; ++i) z[support[i]] = (*solved)(i, 0);
        }
        z = unit(truncated(j < power_steps ? multiply(sigma, z) : z, k));
      }
      return refitted(sigma, z);
    });
  }
}

TEST(Greedy, FollowsThePaperThroughBothEigensolvers) {
  for (const EigensolverChoice choice : {EigensolverChoice::scalapack, EigensolverChoice::lapack}) {
    expect_follows({.method = Method::greedy, .eigensolver = choice},
                   [](const Matrix& s, Index k) { return paper_greedy(s, k, 1); });
    expect_follows({.method = Method::greedy, .candidates = 4, .eigensolver = choice},
                   [](const Matrix& s, Index k) { return paper_greedy(s, k, 4); });
    expect_follows({.method = Method::greedy_full, .eigensolver = choice},
                   [](const Matrix& s, Index k) { return paper_greedy(s, k, kVariables); });
    expect_follows({.method = Method::sort, .eigensolver = choice},
                   [](const Matrix& s, Index k) { return refitted(s, truncated(diagonal_of(s), k)); });
    expect_follows({.method = Method::threshold, .eigensolver = choice},
                   [](const Matrix& s, Index k) { return refitted(s, truncated(top_eigenpair(s).vector, k)); });
    const Result result =
        fit_matrix(correlated(9, 20, 1), {.method = Method::greedy, .cardinality = {4}, .eigensolver = choice});
    EXPECT_EQ(result.eigensolver, choice == EigensolverChoice::scalapack ? shared_eigensolver() : "lapack");
  }
}

TEST(Rsvd, FollowsThePaper) {
  for (const Penalty penalty : {Penalty::l0, Penalty::l1}) {
    const auto paper = [&](const Matrix& sigma, Index k) {
      return fixed_point(top_eigenpair(sigma).vector, [&](const Vector& v) {
        return penalty == Penalty::l0 ? truncated(multiply(sigma, v), k) : soft_truncated(multiply(sigma, v), k);
      });
    };
    expect_follows({.method = Method::rsvd, .penalty = penalty, .tolerance = 1e-15}, paper, 1e-5);
    expect_follows({.method = Method::rsvd, .penalty = penalty, .refit = true},
                   [&](const Matrix& s, Index k) { return refitted(s, paper(s, k)); });
  }
}

TEST(ElasticNet, FollowsThePaper) {
  const Matrix a = centred(correlated(25, 40, 2));
  const Matrix sigma = inner_gram(a);
  const double ridge = 0.1 * std::ranges::max(diagonal_of(sigma));
  Matrix w = symmetric_spectrum(sigma).vectors.select_columns(Indices{39, 38});
  Matrix b;
  for (int iteration = 0; iteration < 10; ++iteration) {
    b = {};
    for (Index j = 0; j < 2; ++j) {
      const Vector c = multiply(sigma, w.column(j));
      b.append(plain_lasso(sigma, c, ridge, 0.3 * norm(truncated(c, 1))));
    }
    w = polar_factor(multiply(sigma, b), w);
  }
  const Result result = fit_matrix(a, {.method = Method::elastic_net,
                                       .components = 2,
                                       .gamma = {0.3},
                                       .ridge = 0.1,
                                       .tolerance = 0,
                                       .max_iterations = 10});
  for (Index j = 0; j < 2; ++j)
    EXPECT_TRUE(same_direction(to_dense(result.components[j].loading, 40), to_vector(b.column(j))));
}

TEST(EveryMethod, GivesExactlyKAndTheAnswerOfOneRankOnWideTallAndCovarianceInput) {
  for (const MethodInfo& info : method_catalog()) {
    for (const Index samples : {11, 70}) {
      const Matrix x = correlated(samples, 25, samples);
      const FitOptions options{.method = info.method, .cardinality = {6, 4}};
      const Result alone = fit_alone(x, options);
      Matrix covariance = inner_gram(centred(x));
      scale(covariance.values(), 1 / static_cast<double>(samples - 1));
      for (const Result& result :
           {fit_matrix(x, options, samples), fit_matrix(covariance, options, 2, {.covariance = true})}) {
        for (Index j = 0; j < 2; ++j) {
          const Component& component = result.components[j];
          EXPECT_EQ(component.cardinality, options.cardinality[j]) << info.name;
          EXPECT_TRUE(near(to_dense(component.loading, 25), to_dense(alone.components[j].loading, 25, {})))
              << info.name;
          EXPECT_NEAR(component.explained_variance, alone.components[j].explained_variance, 1e-8) << info.name;
        }
      }
    }
  }
}

TEST(Path, OfTheDefaultSearchIsOptimalOnSmallProblemsAndOfGreedyIsNested) {
  for (Index seed = 0; seed < 5; ++seed) {
    const Matrix a = centred(awkward(9, 11, seed));
    const Result best = solve_dataset(spread(a, seed), {.cardinality = {11}}, {}, run_path);
    const Result nested = solve_dataset(spread(a, seed), {.method = Method::greedy, .cardinality = {11}}, {}, run_path);
    for (Index k = 1; k <= 11; ++k) {
      EXPECT_NEAR(best.components[k - 1].explained_variance, exhaustive_optimum(inner_gram(a), k) / 8, 1e-8) << seed;
      const Result single = fit_matrix(a, {.method = Method::greedy, .cardinality = {k}});
      EXPECT_NEAR(nested.components[k - 1].explained_variance, single.components[0].explained_variance, 1e-9) << seed;
    }
  }
}

}  // namespace spca::test
