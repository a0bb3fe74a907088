#include <cmath>

#include "support/fixtures.hpp"

namespace spca::test {
namespace {

/// Starts at the largest column, then at the largest of what is orthogonal to the starts so far.
Matrix paper_start(Matrix a, Index count) {
  Matrix x;
  for (Index j = 0; j < count; ++j) {
    Index largest = 0;
    for (Index i = 0; i < a.columns(); ++i) {
      orthogonalize(a.column(i), x);
      if (norm(a.column(i)) > norm(a.column(largest))) largest = i;
    }
    x.append(a.column(largest));
    normalize(x.column(j));
  }
  return x;
}

/// Algorithms 2 to 5, with one γ for all components, and µ₁ the largest. Returns the thresholded products at the last
/// iterate.
Matrix paper_gpower(const Matrix& a, Penalty penalty, double fraction, Values mu, Matrix& x) {
  x = paper_start(a, std::ssize(mu));
  const double largest =
      std::abs(transpose_multiply(a, x.column(0))[support_of(truncated(transpose_multiply(a, x.column(0)), 1))[0]]);
  Matrix z;
  double previous = 0;
  for (bool done = false;;) {
    z = transpose_multiply(a, x);
    double f = 0;
    for (Index j = 0; j < z.columns(); ++j) {
      for (double& c : z.column(j)) {
        const double l1 = std::max(0.0, mu[j] * std::abs(c) - fraction * mu[0] * largest);
        const double l0 = std::max(0.0, square(mu[j] * c) - fraction * square(mu[0] * largest));
        f += penalty == Penalty::l1 ? l1 * l1 : l0;
        c = penalty == Penalty::l1 ? mu[j] * std::copysign(l1, c) : (l0 > 0 ? mu[j] * mu[j] * c : 0);
      }
    }
    if (done) return z;
    x = polar_factor(multiply(a, z), x);
    done = previous > 0 && f - previous <= 1e-4 * previous;
    previous = f;
  }
}

/// Algorithm 6.
Matrix paper_fill(const Matrix& a, const Matrix& pattern, Values mu, Matrix x) {
  for (double previous = 0;;) {
    Matrix z = transpose_multiply(a, x);
    for (std::size_t i = 0; i < z.values().size(); ++i) z.values()[i] *= pattern.values()[i] != 0 ? 1 : 0;
    double f = 0;
    for (Index j = 0; j < z.columns(); ++j) {
      f += mu[j] * normalize(z.column(j));
      scale(z.column(j), mu[j]);
    }
    if (previous > 0 && f - previous <= 1e-4 * previous) return z;
    x = polar_factor(multiply(a, z), x);
    previous = f;
  }
}

}  // namespace

TEST(GPower, SingleUnitFollowsThePaperThroughProjectionDeflation) {
  for (Index seed = 0; seed < 8; ++seed) {
    const Penalty penalty = seed % 2 == 0 ? Penalty::l0 : Penalty::l1;
    const double gamma = penalty == Penalty::l0 ? 0.09 : 0.3;
    Matrix a = centred(correlated(15, 40, seed));
    for (const Component& component :
         fit_matrix(a, {.components = 2, .gamma = {gamma}, .penalty = penalty}, seed).components) {
      Matrix x;
      Vector z = to_vector(paper_gpower(a, penalty, gamma, Vector{1}, x).values());
      if (penalty == Penalty::l1) z = leading_on(inner_gram(a), support_of(z)).vector;
      normalize(z);
      EXPECT_TRUE(same_direction(to_dense(component.loading, 40), z)) << seed;
      add_scaled(a.values(), -1, multiply_transposed(Matrix(multiply(a, z)), Matrix(z)).values());
    }
  }
}

TEST(GPower, BlockFollowsThePaper) {
  const Vector mu{1, 0.7, 0.4};
  for (Index seed = 0; seed < 8; ++seed) {
    const Penalty penalty = seed % 2 == 0 ? Penalty::l0 : Penalty::l1;
    const double gamma = penalty == Penalty::l0 ? 0.0025 : 0.05;
    const Matrix a = centred(correlated(15, 40, seed));
    const Result result = fit_matrix(
        a, {.method = Method::gpower_block, .components = 3, .gamma = {gamma}, .penalty = penalty, .weights = mu},
        seed);
    Matrix x;
    Matrix z = paper_gpower(a, penalty, gamma, mu, x);
    if (penalty == Penalty::l1) z = paper_fill(a, z, mu, x);
    for (Index j = 0; j < 3; ++j) {
      EXPECT_TRUE(same_direction(to_dense(result.components[j].loading, 40), to_vector(z.column(j)))) << seed;
    }
  }
}

}  // namespace spca::test
