#include "support/fixtures.hpp"

namespace spca::test {

TEST(Eigensolver, ScalapackItselfIsRightAtEveryOrder) {
  for (const Index order : {1, 2, 7, 16, 33, 50, 129, 300}) {
    const Matrix a = inner_gram(gaussian(order / 2 + 1, order, order));
    const Spectrum expected = symmetric_spectrum(a);
    Eigensolver for_top(world(), EigensolverChoice::scalapack);
    Eigensolver for_all(world(), EigensolverChoice::scalapack);
    const Eigenpair top = for_top.top(a);
    EXPECT_NEAR(top.value, expected.values.back(), 1e-13 * top.value);
    EXPECT_TRUE(same_direction(top.vector, to_vector(expected.vectors.column(order - 1)), 1e-11));
    EXPECT_TRUE(near(for_all.all(a).values, expected.values, 1e-13));
    EXPECT_STREQ(for_top.used(), shared_eigensolver()) << order;
    EXPECT_STREQ(for_all.used(), shared_eigensolver()) << order;
  }
}

TEST(Eigensolver, TakesARepeatedTopEigenvalue) {
  Matrix identity(40, 40);
  for (Index i = 0; i < 40; ++i) identity(i, i) = 1;
  for (const EigensolverChoice choice : {EigensolverChoice::scalapack, EigensolverChoice::lapack}) {
    EXPECT_NEAR(Eigensolver(world(), choice).top(identity).value, 1, 1e-14);
  }
}

}  // namespace spca::test
