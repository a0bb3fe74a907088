#include "support/fixtures.hpp"

namespace spca::test {

// With β = 0 and a positive leading eigenvector, the maximum is along that vector.
TEST(Nspca, GivesAPositivePrincipalComponentWithoutAPenalty) {
  Matrix x = gaussian(30, 8, 1);
  for (Index j = 0; j < 8; ++j) add_scaled(x.column(j), 2, gaussian(30, 1, 2).values());
  const Result result = fit_matrix(x, {.method = Method::nspca, .gamma = {0}, .tolerance = 1e-15}, 2);
  EXPECT_TRUE(
      same_direction(to_dense(result.components[0].loading, 8), top_eigenpair(inner_gram(centred(x))).vector, 1e-6));
}

// For U = tz with a unit z, the derivative is Σu + α(1 − t²)u − β on the support, and at most 0 off it.
TEST(Nspca, EndsWhereThePapersObjectiveIsStationary) {
  for (const Index seed : index_range(6)) {
    const Matrix x = correlated(25, 10, seed);
    const Matrix sigma = inner_gram(centred(x));
    double largest = 0;
    for (Index i = 0; i < 10; ++i) largest = std::max(largest, sigma(i, i));
    const FitOptions options{
        .method = Method::nspca, .gamma = {0.03}, .tolerance = 0, .max_iterations = 20000, .overlap_penalty = 8};
    const Vector z = to_dense(fit_matrix(x, options, seed).components[0].loading, 10);
    const double alpha = 8 * largest;
    const double beta = 0.03 * (largest + alpha) / 3 * std::sqrt(2 * (largest + alpha) / (3 * alpha));
    const Vector product = multiply(sigma, z);
    double t = 2;
    for (Index step = 0; step < 200; ++step) t = std::sqrt(1 + (dot(z, product) - beta * sum(z) / t) / alpha);
    for (Index i = 0; i < 10; ++i) {
      const double slope = t * product[i] + alpha * (1 - t * t) * t * z[i] - beta;
      EXPECT_GE(z[i], 0);
      EXPECT_LE(z[i] > 0 ? std::abs(slope) : slope, 1e-5 * alpha) << "seed " << seed;
    }
  }
}

TEST(Nspca, FindsPlantedBlocksAtTheirCardinalityOnAnyRanks) {
  Matrix x = gaussian(80, 15, 3);
  const Matrix factors = gaussian(80, 2, 4);
  for (Index j = 0; j < 8; ++j) add_scaled(x.column(j), 3, factors.column(j / 4));
  const FitOptions options{.method = Method::nspca, .components = 2, .cardinality = {4}};
  const Result result = fit_matrix(x, options, 5);
  const Result serial = fit_alone(x, options);
  std::vector<Indices> supports;
  for (Index j = 0; j < 2; ++j) {
    const Vector z = to_dense(result.components[j].loading, 15);
    EXPECT_TRUE(near(z, to_dense(serial.components[j].loading, 15, {}), 1e-8));
    supports.push_back(support_of(z));
  }
  std::ranges::sort(supports);
  EXPECT_EQ(supports, (std::vector{index_range(4), index_range(4, 4)}));
}

}  // namespace spca::test
