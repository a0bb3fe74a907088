#include "parallel/cyclic_matrix.hpp"

#include "parallel/subspace.hpp"
#include "support/fixtures.hpp"

namespace spca::test {
namespace {

void for_each_layout(const std::function<void(const CyclicLayout&)>& visit) {
  for (const Index order : {1, 7, 33, 130, 261}) {
    for (int holders = 1; holders <= world().size(); ++holders) {
      SCOPED_TRACE(testing::Message() << "order " << order << " on " << holders);
      visit({world(), order, holders});
    }
  }
}

Matrix all_of(const CyclicMatrix& m) { return m.whole_columns(index_range(m.order())); }

}  // namespace

TEST(CyclicMatrix, ItsProductsAreTheDenseOnes) {
  for_each_layout([](const CyclicLayout& layout) {
    const Index order = layout.order();
    Matrix whole = gaussian(order, order, 1);
    CyclicMatrix m = CyclicMatrix::of_whole(layout, whole);
    const Matrix own = gaussian(order, world().rank() * 2 % 3, world().rank());
    const Matrix x = gaussian(order, 5, 2);
    const Matrix y = gaussian(order, 5, 3);
    EXPECT_NEAR(m.norm(), norm(whole.values()), 1e-10);
    EXPECT_TRUE(near(m.times(own).values(), multiply(whole, own).values()));
    EXPECT_TRUE(near(m.transpose_times(own).values(), transpose_multiply(whole, own).values()));
    EXPECT_TRUE(near(m.transpose_times(x.column(0)), transpose_multiply(whole, x.column(0))));
    EXPECT_TRUE(
        near(layout.whole(m.transpose_times_dealt(layout.dealt(x))).values(), transpose_multiply(whole, x).values()));
    EXPECT_TRUE(near(all_of(m.in_layout({world(), order, 2})).values(), whole.values(), 0));
    m.add_product(-2, layout.dealt(x), layout.dealt(y));
    add_scaled(whole.values(), -2, multiply_transposed(x, y).values());
    m.symmetrize();
    symmetrize(whole);
    m.add_sum(own, own);
    Matrix terms = multiply_transposed(own, own);
    world().allreduce_sum(terms.values());
    add_scaled(whole.values(), 1, terms.values());
    EXPECT_TRUE(near(all_of(m).values(), whole.values()));
  });
}

TEST(CyclicMatrix, ASumGoesInSeveralPanels) {
  const CyclicLayout layout(world(), 1600, world().size());
  const Matrix x = gaussian(1600, world().size(), 1);
  const Matrix own(x.column(world().rank()));
  CyclicMatrix m(layout);
  m.add_sum(own, Matrix(own));
  EXPECT_TRUE(near(m.own().values(), multiply_transposed(x, layout.dealt(x)).values()));
}

TEST(CyclicMatrix, IsBelowALevelOnlyIfItsTopEigenvalueIs) {
  for_each_layout([](const CyclicLayout& layout) {
    const Matrix whole = inner_gram(gaussian(9, layout.order(), 1));
    const double top = largest_eigenvalue(whole);
    CyclicMatrix m = CyclicMatrix::of_whole(layout, whole);
    EXPECT_TRUE(m.is_below(top * (1 + 1e-10)));
    EXPECT_FALSE(m.factors_below(top * (1 - 1e-10)));
    EXPECT_TRUE(near(all_of(m).values(), whole.values(), 0));
    EXPECT_NEAR(ritz_pairs(m, layout.dealt(gaussian(layout.order(), 9, 2)), 1, 1).values.at(0), top, 1e-8 * top);
    if (!layout.own().empty() && layout.own().back() == layout.order() - 1) m.diagonal(m.own().columns() - 1) = NAN;
    EXPECT_FALSE(m.is_below(2 * top));
  });
}

}  // namespace spca::test
