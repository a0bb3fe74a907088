#include "bounds/sets/panel_bound.hpp"
#include "methods/signal/factor_model.hpp"
#include "methods/signal/panel_search.hpp"
#include "support/degenerate.hpp"
#include "support/fixtures.hpp"

namespace spca::test {
namespace {

/// From the covariance of the panel's own variables, which the code under test never forms.
double predicted(const Matrix& loadings, IndexSpan panel, Index targets) {
  const Matrix own = loadings.select_columns(panel);
  Matrix covariance = inner_gram(own);
  for (Index i = 0; i < covariance.rows(); ++i) covariance(i, i) += 1;
  const Matrix with_targets = own.transposed().select_columns(index_range(targets));
  return dot(with_targets.values(), solve(covariance, with_targets).value().values());
}

/// Of very different strengths, with a copy and a variable that may not be chosen.
Matrix drawn_loadings(Draws& draws, Index factors, Index variables, Index seed) {
  Matrix loadings = gaussian(factors, variables, seed);
  const double level = std::pow(10, static_cast<double>(draws.below(4)) - 2);
  for (Index i = 0; i < variables; ++i) scale(loadings.column(i), level * static_cast<double>(1 + draws.below(5)));
  std::ranges::copy(loadings.column(0), loadings.column(2).begin());
  scale(loadings.column(1), 0);
  return loadings;
}

}  // namespace

TEST(Panel, NoBoundIsUnderTheBestOfExhaustiveSearch) {
  Index cases = 0;
  Index optimal = 0;
  Index tight = 0;
  for (const Index seed : seeds_to_try(60)) {
    SCOPED_TRACE(seed);
    Draws draws(seed);
    const Index variables = 7 + draws.below(6);
    const Index targets = 1 + draws.below(3);
    const Index k = 1 + draws.below(6);
    const Matrix loadings = drawn_loadings(draws, targets + draws.below(3), variables, seed);
    const Indices required = seed % 3 == 0 ? Indices{3 + draws.below(variables - 3)} : Indices();
    const Partition partition = uneven_partition(variables, seed);
    const PanelModel model{world(), partition, loadings.select_columns(partition.own_range()), targets, required};
    double best = 0;
    for_each_subset(variables, k, [&](const Indices& panel) {
      if (std::ranges::includes(panel, required)) best = std::max(best, predicted(loadings, panel, targets));
    });

    const Indices panel = search_panel(model, k);
    ASSERT_EQ(std::ssize(panel), k);
    EXPECT_TRUE(std::ranges::includes(panel, required) && !std::ranges::binary_search(panel, 1));
    const auto [order, values] = rank_panel(model, panel);
    for (Index i = 0; i < k; ++i)
      EXPECT_NEAR(values[i], predicted(loadings, IndexSpan(order).first(i + 1), targets), 1e-9);
    const double bound = panel_bound(model, panel, k, 0, {world(), 1e6});
    EXPECT_GE(bound, best);
    // The bound may not rest on its start being good.
    EXPECT_GE(panel_bound(model, required, k, 0, {world(), 0}), best);
    ++cases;
    optimal += values.back() >= best * (1 - 1e-7) ? 1 : 0;
    tight += bound <= best * 1.05 ? 1 : 0;
  }
  EXPECT_GE(optimal, cases * 8 / 10);
  EXPECT_GE(tight, cases / 2);
}

TEST(Panel, TheSearchAndTheBoundReachBeyondTheirFirstPools) {
  // Two variables alone know the second factor, and 2,000 are better by every first guess.
  constexpr Index kVariables = 2002;
  Matrix loadings(2, kVariables);
  for (Index i = 0; i < kVariables; ++i) loadings(0, i) = 40 + KeyedRandom(1).uniform(i);
  for (const Index i : {700, 1500}) std::ranges::copy(Vector{0, 0.02}, loadings.column(i).begin());
  const Partition partition = uneven_partition(kVariables, 1);
  const PanelModel model{world(), partition, loadings.select_columns(partition.own_range()), 2};
  const Indices panel = search_panel(model, 4, {0, 1, 2, 3});
  EXPECT_TRUE(std::ranges::includes(panel, Indices{700, 1500}));
  EXPECT_GE(panel_bound(model, Indices{0, 1, 2, 3}, 4, 0, {world(), 1e6}), predicted(loadings, panel, 2));
}

TEST(Factors, AreThoseOfAnExactFactorModel) {
  for (const Index seed : seeds_to_try(4)) {
    const Index variables = 20 + 10 * (seed % 4);
    const Matrix truth = gaussian(2, variables, seed);
    Matrix sigma = inner_gram(truth);
    // The noise of some variables is above both factors' variances.
    for (Index i = 0; i < variables; ++i) sigma(i, i) += i % 7 == 0 ? 200 : 1 + static_cast<double>(i % 3);
    const DataMatrix a = exactly(semidefinite_factor(sigma, 0), seed);
    const Matrix own = shared_factors(a, 2, 1, FactorEffort::quick).transposed();
    ASSERT_EQ(own.rows(), 2);
    const Matrix found(2, variables, world().allgatherv(to_vector(own.values())));
    Matrix error = inner_gram(found);
    add_scaled(error.values(), -1, inner_gram(truth).values());
    EXPECT_LT(norm(error.values()), 0.01 * norm(inner_gram(truth).values()));
  }
}

TEST(Factors, IndependentVariablesHaveNone) {
  Matrix x(6, 6);
  for (Index i = 0; i < 6; ++i) x(i, i) = static_cast<double>(i + 1);
  EXPECT_EQ(shared_factors(exactly(x), 2, 1, FactorEffort::thorough).columns(), 0);
}

}  // namespace spca::test
