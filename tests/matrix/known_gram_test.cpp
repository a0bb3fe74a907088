#include <cmath>

#include "matrix/screened_products.hpp"
#include "matrix/square_factor.hpp"
#include "methods/common/deflation.hpp"
#include "methods/common/loadings.hpp"
#include "methods/common/row_sums.hpp"
#include "support/fixtures.hpp"

namespace spca::test {
namespace {

DataMatrix with_gram(const Matrix& x, Index seed) {
  return factor_of(world(), uneven_partition(x.columns(), seed), inner_gram(x));
}

/// Each entry is judged against its own columns, however small deflation has left them.
void expect_gram_matches_columns(const DataMatrix& a) {
  const Indices all = index_range(a.variables());
  const Matrix expected = inner_gram(a.gather(all));
  const Matrix found = a.gram(all);
  for (const Index j : all) {
    for (const Index i : all)
      EXPECT_NEAR(found(i, j), expected(i, j), 1e-9 * std::sqrt(expected(i, i) * expected(j, j)));
  }
}

void expect_same_lists(const std::vector<SparseVector>& found, const std::vector<SparseVector>& expected, Index n) {
  for (std::size_t l = 0; l < expected.size(); ++l) {
    EXPECT_EQ(found[l].indices, expected[l].indices) << l;
    EXPECT_TRUE(near(to_dense(found[l], n), to_dense(expected[l], n))) << l;
  }
}

void expect_look_ups_match_passes(const DataMatrix& a) {
  const Index n = a.variables();
  expect_gram_matches_columns(a);
  expect_same_lists(a.gram_operator().top_k_of_rows(a, index_range(n), 5), top_products(a, a.gather(index_range(n)), 5),
                    n);
  std::vector<SparseVector> z = top_products(a, gaussian(a.samples(), 3, 1), 6);
  Matrix x = a.times(z);
  scale(x.values(), 0.3);
  z[1] = {};
  for (const Signs signs : {Signs::any, Signs::nonnegative})
    expect_same_lists(a.gram_operator().top_k_along(a, x, z, n, signs), top_products(a, x, n, signs), n);
}

}  // namespace

TEST(KnownGram, MatchesThePassUnderDeflationExclusionAndScaling) {
  for (Index seed = 0; seed < 10; ++seed) {
    DataMatrix a = with_gram(awkward(40, 24, seed), seed);
    ASSERT_TRUE(a.knows_gram());
    const DataMatrix untouched = a;
    for (Index j = 0; j < 2; ++j) {
      SparseVector z = top_products(a, gaussian(a.samples(), 1, j), 4)[0];
      normalize(a.comm(), z);
      deflate(a, z, (seed >> j) % 2 == 0 ? Deflation::schur : Deflation::projection);
      expect_look_ups_match_passes(a);
      a.exclude(a.partition().owned(Indices{j, 20 + j}));
      Vector factors;
      for (Index i = 0; i < a.partition().count(); ++i)
        factors.push_back(1 + KeyedRandom(j).uniform(a.partition().first() + i));
      a.rescale(factors);
      expect_look_ups_match_passes(a);
    }
    expect_look_ups_match_passes(untouched);
  }
}

TEST(KnownGram, MeasuresWhatDeflationOrCancellationHasMadeSmall) {
  Matrix x = gaussian(40, 12, 1);
  for (const Index j : {3, 4}) add_scaled(x.column(j), 1e5, x.column(0));
  DataMatrix a = with_gram(x, 2);
  SparseVector difference;
  for (const Index j : a.partition().owned(Indices{3, 4})) difference.push_back(j, j == 3 ? 1 : -1);
  const Matrix along(a.times(difference));
  expect_same_lists(a.gram_operator().top_k_along(a, along, {difference}, 12, Signs::any), top_products(a, along, 12),
                    12);
  a.project_out(to_vector(a.gather(Indices{0}).values()));
  expect_look_ups_match_passes(a);
}

TEST(KnownGram, SparesRowSumsAnyPass) {
  const DataMatrix a = with_gram(correlated(50, 30, 1), 1);
  row_sums(a, index_range(30), 4);
  EXPECT_EQ(a.scanner().counts().exact + a.scanner().counts().coarse, 0);
}

TEST(KnownGram, LeavesTheSearchItsResult) {
  for (Index seed = 0; seed < 6; ++seed) {
    // With fewer than twice as many samples as variables, the data is searched as it is.
    const Matrix x = centred(correlated(90, 60, seed));
    const FitOptions options{.cardinality = {3 + seed, 9, 5},
                             .deflation = seed % 2 == 0 ? Deflation::schur : Deflation::projection};
    const Result plain = fit_matrix(x, options, seed);
    const Result known = fit_matrix(inner_gram(x), options, seed, {.covariance = true});
    for (Index j = 0; j < 3; ++j) {
      EXPECT_TRUE(near(to_dense(known.components[j].loading, 60), to_dense(plain.components[j].loading, 60)));
      EXPECT_EQ(known.components[j].iterations, plain.components[j].iterations);
    }
  }
}

TEST(KnownGram, ComesWithAFactorOnlyIfThatResolvesTheComponents) {
  Matrix sigma = inner_gram(multiply(gaussian(9, 3, 1), gaussian(3, 8, 2)));
  const Vector lengths = to_unit_diagonal(sigma);
  const Partition partition = uneven_partition(8, 1);
  EXPECT_FALSE(resolved_factor(world(), partition, sigma, lengths, 4, 1e-9).has_value());
  const DataMatrix a = resolved_factor(world(), partition, sigma, lengths, 3, 1e-9).value();
  EXPECT_EQ(&reduce_if_tall(a).local().storage(), &a.local().storage());
}

}  // namespace spca::test
