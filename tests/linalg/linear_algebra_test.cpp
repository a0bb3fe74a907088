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

}  // namespace spca::test
