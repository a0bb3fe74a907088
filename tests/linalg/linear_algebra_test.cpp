#include "core/ties.hpp"
#include "support/fixtures.hpp"

namespace spca::test {

TEST(PolarFactor, StaysOrthonormalAndNearThePreviousIterateWhenTheGradientLosesRank) {
  const Matrix previous = polar_factor(gaussian(6, 3, 1), {});
  Matrix gradient = previous;
  scale(gradient.column(0), 5);
  scale(gradient.column(1), 0);
  EXPECT_TRUE(near(polar_factor(gradient, previous).values(), previous.values(), 1e-14));

  std::ranges::copy(previous.column(1), gradient.column(0).begin());
  EXPECT_TRUE(near(inner_gram(polar_factor(gradient, previous)).values(), Vector{1, 0, 0, 0, 1, 0, 0, 0, 1}, 1e-14));
}

TEST(Ties, ValuesThatDifferByRoundingKeepTheirOrder) {
  EXPECT_EQ(descending_order(Vector{1, 2 - 4e-16, 2, 3, 2 + 4e-16, 2 + 1e-6}), (Indices{3, 5, 1, 2, 4, 0}));
}

TEST(KeyedRandom, HasStandardNormalMoments) {
  const Matrix x = gaussian(100000, 1, 7);
  EXPECT_NEAR(sum(x.values()) / 1e5, 0, 0.015);
  EXPECT_NEAR(dot(x.values(), x.values()) / 1e5, 1, 0.02);
}

TEST(Linalg, AConfirmedSumIsJustAboveTheTruthAndIsNotMisledByWrongEigenvalues) {
  for (Index seed = 0; seed < 40; ++seed) {
    const Matrix a = inner_gram(awkward(4 + seed % 9, 7, seed));
    const Vector values = symmetric_eigenvalues(a);
    const Index count = 1 + seed % 4;
    const double truth = sum(Values(values).last(count));
    EXPECT_GE(confirmed_sum_of_largest(a, count), truth);
    EXPECT_LE(confirmed_sum_of_largest(a, count), truth * (1 + 1e-10));
    Vector too_low = values;
    too_low[7 - count] -= 1e-6 * truth;
    EXPECT_GE(confirmed_sum_of_largest(a, count, too_low), truth);
  }
}

TEST(Linalg, TheErrorOfASpectrumCoversAWrongValueOrVector) {
  const Matrix a = inner_gram(correlated(12, 6, 1));
  const Spectrum right = symmetric_spectrum(a);
  EXPECT_LT(error_of_spectrum(a, right), 1e-13 * norm(a.values()));
  Spectrum low = right;
  low.values[5] -= 0.5;
  EXPECT_NEAR(error_of_spectrum(a, low), 0.5, 1e-9);
  // It still gives A, but its largest value is a quarter of the true one.
  low.values[5] = right.values[5] / 4;
  scale(low.vectors.column(5), 2);
  EXPECT_GE(error_of_spectrum(a, low), 0.75 * right.values[5] * (1 - 1e-12));
}

}  // namespace spca::test
