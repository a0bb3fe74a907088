#include "bounds/bounds.hpp"

#include <cmath>

#include "analysis/rip.hpp"
#include "analysis/subset.hpp"
#include "bounds/parts/dual_matrix.hpp"
#include "bounds/shared_work.hpp"
#include "methods/common/deflation.hpp"
#include "methods/search/selection_tree.hpp"
#include "parallel/top_k.hpp"
#include "run/describe.hpp"
#include "run/fit.hpp"
#include "run/path.hpp"
#include "run/side_by_side.hpp"
#include "support/fixtures.hpp"

namespace spca::test {
namespace {

EigensolverChoice solver_for(Index seed) {
  return seed % 2 == 0 ? EigensolverChoice::lapack : EigensolverChoice::scalapack;
}

struct Setting {
  explicit Setting(FitOptions given) : options(std::move(given)), eigensolver(world(), options.eigensolver) {}
  Run run() { return {options, monitor, eigensolver}; }

  FitOptions options;
  Monitor monitor;
  Eigensolver eigensolver;
};

/// Proves from a poor incumbent, which cannot hide a false bound. Returns the bound over the true optimum.
double proof_over_optimum(Bound bound, Index seed, double seconds) {
  const Index n = 7 + seed % 5;
  const Index k = 1 + seed % 6;
  Matrix x = awkward(3 + seed % 13, n, seed);
  DataMatrix a = exactly(x, seed);
  if (seed % 3 == 0) {
    Vector q = to_vector(x.column(0));
    add_scaled(q, 0.5, x.column(2));
    normalize(q);
    a.project_out(q);
    for (Index j = 0; j < n; ++j) orthogonalize(x.column(j), Matrix(q));
  }
  Setting setting({.eigensolver = solver_for(seed / 3), .bound = bound});
  Proof proof(a, {setting.run(), 0, k}, refit_support(a, index_range(k, n - k)));
  prove(proof, Deadline(world(), seconds));
  const double best = exhaustive_optimum(inner_gram(x), k);
  EXPECT_GE(proof.bound(), best) << "bound " << static_cast<int>(bound) << ", seed " << seed;
  EXPECT_LE(proof.incumbent().value, best * (1 + 1e-12)) << seed;
  return proof.bound() / best;
}

}  // namespace

TEST(Bounds, TheTreeAndBestCloseOnTheExhaustiveOptimum) {
  for (Index seed = 0; seed < 120; ++seed) {
    EXPECT_LE(proof_over_optimum(seed % 4 == 0 ? Bound::best : Bound::tree, seed, 60), 1 + 1e-6) << seed;
  }
}

TEST(Bounds, NoRelaxationIsEverBeaten) {
  for (const Bound bound : {Bound::rank_one, Bound::relaxation, Bound::dspca, Bound::spectral, Bound::row_split}) {
    for (Index seed = 0; seed < 100; ++seed) proof_over_optimum(bound, seed, 0.02);
  }
}

TEST(Bounds, TheSolvedRelaxationsAreNearlyTight) {
  for (const Bound bound : {Bound::relaxation, Bound::dspca, Bound::spectral, Bound::row_split}) {
    for (const Index seed : {8, 10, 14}) EXPECT_LE(proof_over_optimum(bound, seed, 60), 1.05) << seed;
  }
}

TEST(Bounds, HoldWheneverTheyAreStopped) {
  for (Index seed = 0; seed < 210; ++seed) {
    proof_over_optimum(static_cast<Bound>(seed / 30), seed, 1e-4 * static_cast<double>(seed % 7 * (seed % 7)));
  }
}

TEST(Bounds, TheTreeFindsAnOptimumOutsideItsFirstPool) {
  // Many large independent columns fill the pool, and the best pair is among the small ones.
  Matrix x = gaussian(150, 700, 1);
  for (Index j = 0; j < 700; ++j) normalize(x.column(j));
  scale(x.column(10), 0.9);
  std::ranges::copy(x.column(10), x.column(690).begin());
  const DataMatrix a = exactly(x, 2);
  Setting setting({.bound = Bound::tree});
  Proof proof(a, {setting.run(), 0, 2}, refit_support(a, Indices{0, 1}));
  Shortlist unmeasured{a, {.squares = a.local().norms()}};
  tree_bound(proof, unmeasured, Deadline(world(), 60));
  EXPECT_NEAR(proof.incumbent().value, 2 * 0.9 * 0.9, 1e-9);
  EXPECT_TRUE(proof.is_closed());
}

// The pool leaves variables out, the rows are carried over from before a deflation, and some are never measured.
TEST(Bounds, TheRowSplitCoversTheVariablesOutsideItsPool) {
  for (Index seed = 0; seed < 150; ++seed) {
    const Index n = 9 + seed % 4;
    const Index k = 2 + seed % 4;
    Matrix x = seed % 2 == 0 ? awkward(4 + seed % 11, n, seed) : correlated(4 + seed % 11, n, seed);
    const DataMatrix first = exactly(x, seed);
    const auto shared = std::make_shared<SharedWork>(first);
    Setting setting({});
    SchurComplement complement(first);
    for (Index component = 0; component < 3; ++component) {
      const DataMatrix& a = complement.matrix();
      Proof proof(a, {setting.run(), 0, k}, refit_support(a, a.largest_columns(1)));
      proof.share(shared);
      const Deadline for_rows(world(), component == 1 ? 0 : 60);
      const Shortlist shortlist = row_sum_bounds(proof, for_rows, seed % 3 == 0 ? Rows::all : Rows::large);
      row_split_on_pool(proof, shortlist, 1 + seed % 7, Deadline(world(), 0.002));
      const Matrix sigma = a.gram(index_range(n));
      EXPECT_GE(proof.bound(), exhaustive_optimum(sigma, k)) << seed << ", component " << component;
      Proof by_spectrum(a, {setting.run(), 0, k}, refit_support(a, a.largest_columns(1)));
      by_spectrum.share(shared);
      spectral_bound(by_spectrum, a, Deadline(world(), 0.002));
      EXPECT_GE(by_spectrum.bound(), exhaustive_optimum(sigma, k)) << seed << ", component " << component;
      complement.remove(proof.incumbent().loading);
      if (complement.matrix().largest_norm() < 1e-4 * first.largest_norm()) break;
    }
  }
}

TEST(Bounds, TheSpectralCoverIsAboveTheCovarianceOnEitherSide) {
  for (const auto& [samples, variables] : {std::pair{60, 25}, std::pair{25, 60}, std::pair{1210, 1230}}) {
    const DataMatrix first = exactly(correlated(samples, variables, 3), 1);
    SpectralCover cover(first);
    Setting setting({});
    ASSERT_TRUE(cover.prepare(setting.eigensolver, Deadline(world(), 600)));
    const SchurComplement complement(first, {refit_support(first, Indices{1, 5, 7}).loading});
    const LowRankCeiling ceiling = cover.ceiling_for(complement.matrix(), 6, setting.eigensolver);
    const Matrix sigma = complement.matrix().gram(index_range(variables));
    Matrix excess = sigma;
    add_scaled(excess.values(), -1, ceiling.c.gram(index_range(variables)).values());
    const double least = world().from_root([&] { return largest_eigenvalue(excess); });
    EXPECT_LE(least, ceiling.tau) << samples;
    EXPECT_LE(ceiling.tau, 1.1 * least) << samples;
  }
}

// A checkpoint of 0.1 has only the node that was reached, and all that comes after it is open.
TEST(Bounds, TheTreeOfSelectionsGoesOnFromANodeThatWasReached) {
  const DataMatrix a = exactly(correlated(20, 7, 1), 1);
  const SearchProblem problem{a, kNoConstraints, 3};
  const SelectionPool pool(problem, index_range(7));
  double later = 0;
  for_each_subset(7, 3, [&](const Indices& units) {
    if (units >= Indices{1, 4, 6}) later = std::max(later, pool.value_on(units));
  });
  SelectionTree tree(pool, {}, {.best = {}, .order = index_range(7), .reached = {{1, 4}, 6}});
  EXPECT_GE(tree.bound(), later);
  tree.advance(1e9);
  EXPECT_TRUE(tree.stack().empty());
  EXPECT_NEAR(tree.best().value, later, 1e-9 * later);
}

TEST(Bounds, OneBelowAnAttainedValueIsAnError) {
  const DataMatrix a = exactly(correlated(10, 8, 1));
  Setting setting({});
  const Refit poor = refit_support(a, Indices{0, 1});
  Proof at_once(a, {setting.run(), 0, 2}, poor);
  EXPECT_THROW(at_once.lower_to(0.999 * poor.value), RunError);
  Proof later(a, {setting.run(), 0, 2}, poor);
  later.lower_to(poor.value);
  EXPECT_THROW(later.try_support(a.largest_columns(2)), RunError);

  const PreparedData data = prepare(spread(correlated(10, 8, 1)), {});
  const Refit leading = principal_component(data.matrix);
  const Solution solution{.loading = leading.loading, .bound = 0.999 * leading.value};
  EXPECT_THROW(describe_components(data, setting.run(), {solution}), RunError);
  EXPECT_THROW(describe_path(data, setting.run(), {solution}), RunError);
}

TEST(Bounds, AnyDirectionGivesAFeasibleDual) {
  for (Index seed = 0; seed < 300; ++seed) {
    const Matrix a = gaussian(4, 1, seed);
    const double rho = KeyedRandom(seed).uniform(0) * dot(a.values(), a.values());
    Matrix y = gaussian(4, 1, seed + 1000);
    add_scaled(y.values(), static_cast<double>(seed % 4), a.values());
    make_feasible(y.values(), a.values(), rho);
    Matrix excess = multiply_transposed(a, a);
    add_scaled(excess.values(), -1, multiply_transposed(y, y).values());
    EXPECT_LE(largest_eigenvalue(excess), rho + 1e-12 * dot(y.values(), y.values())) << seed;
  }
}

TEST(Bounds, RankOneProvesTheKinkOfThePapersArtificialData) {
  Matrix u(150, 150);
  for (Index i = 0; i < 150 * 150; ++i) u.values()[i] = KeyedRandom(1).uniform(i);
  Matrix v(150, 1);
  for (Index i = 0; i < 100; ++i) v(i, 0) = i < 50 ? 1 : 1 / static_cast<double>(i - 49);
  Matrix sigma = inner_gram(u);
  add_scaled(sigma.values(), 100, multiply_transposed(v, v).values());
  const FitOptions options{.method = Method::greedy, .cardinality = {51}, .certify = true, .bound = Bound::rank_one};
  EXPECT_TRUE(solve_dataset(spread(sigma), options, {.covariance = true}, run_fit).components[0].proven_optimal);
}

TEST(Certify, BoundsTheVarianceThatEachComponentAdds) {
  for (Index seed = 0; seed < 20; ++seed) {
    Matrix x = centred(awkward(12, 9, seed));
    const FitOptions options{
        .method = seed % 2 == 0 ? Method::automatic : Method::sort, .cardinality = {3, 2}, .certify = true};
    for (const Component& component : solve_dataset(spread(x, seed), options, {}, run_fit).components) {
      const double best = exhaustive_optimum(inner_gram(x), component.cardinality) / 11;
      EXPECT_GE(*component.upper_bound, best) << seed;
      EXPECT_LE(*component.upper_bound, best * (1 + 1e-6)) << seed;
      EXPECT_EQ(component.proven_optimal, component.explained_variance > best * (1 - 1e-6)) << seed;
      EXPECT_TRUE(component.proven_optimal || options.method == Method::sort) << seed;
      EXPECT_NEAR(component.better_variance, component.proven_optimal ? 0 : best, 1e-8) << seed;
      Matrix q(component.scores);
      normalize(q.values());
      for (Index j = 0; j < 9; ++j) orthogonalize(x.column(j), q);
    }
  }
}

TEST(Certify, TeamsProveComponentsSideBySide) {
  const DataMatrix a = exactly(correlated(20, 11, 4), 1);
  Setting setting({});
  SchurComplement complement(a);
  std::vector<ComponentToProve> components;
  Vector optima;
  for (Index j = 0; j < 4; ++j) {
    optima.push_back(exhaustive_optimum(complement.matrix().gram(index_range(11)), 3));
    const SparseVector poor = refit_support(complement.matrix(), index_range(3, 2 * j)).loading;
    components.push_back({3, replicate(world(), poor), HUGE_VAL, j == 1 ? 0 : 1.0, replicate(world(), poor)});
    complement.remove(poor);
  }
  const std::map<Index, TeamProof> proofs = prove_side_by_side(a, setting.run(), components, Deadline(world(), 600));
  EXPECT_EQ(proofs.size(), world().size() == 1 ? 0 : 3);
  for (const auto& [j, proof] : proofs) {
    EXPECT_GE(proof.raw_bound, optima[j]) << j;
    EXPECT_LE(proof.raw_bound, optima[j] * (1 + 1e-6)) << j;
  }
}

TEST(Certify, TheFitDoesNotUseTheProofsTime) {
  Setting setting({.cardinality = {3}, .certify = true, .time_limit = 600});
  setting.monitor.resume({}, 1e6);
  EXPECT_TRUE(run_fit(prepare(spread(gaussian(12, 20, 1)), {}), setting.run()).components[0].proven_optimal);
  Monitor resumed;
  resumed.resume(setting.monitor.records(), 0);
  EXPECT_GT(resumed.proof_seconds(), 0);
  EXPECT_EQ(resumed.proof_seconds(), setting.monitor.proof_seconds());
}

TEST(Certify, BoundsEveryPointOfAPath) {
  for (Index seed = 0; seed < 10; ++seed) {
    const Matrix x = centred(awkward(8, 9, seed));
    const FitOptions options{.method = Method::sort,
                             .cardinality = {9},
                             .certify = true,
                             .bound = seed % 2 == 0 ? Bound::rank_one : Bound::best};
    const Result result = solve_dataset(spread(x, seed), options, {}, run_path);
    for (Index k = 1; k <= 9; ++k)
      EXPECT_GE(*result.components[k - 1].upper_bound, exhaustive_optimum(inner_gram(x), k) / 7) << seed;
  }
}

TEST(Subset, IsNeverBeatenByExhaustiveSearch) {
  Index proven = 0;
  for (Index seed = 0; seed < 100; ++seed) {
    const Matrix x = awkward(6 + seed % 17, 8, seed);
    const Matrix a = centred(x);
    const Index k = 1 + seed % 4;
    double best = HUGE_VAL;
    const auto rss_of = [&](Indices support) {
      support.push_back(7);
      return adjusted_sums_of_squares(a.select_columns(support)).back();
    };
    for_each_subset(7, k, [&](const Indices& support) { best = std::min(best, rss_of(support)); });
    Setting setting({.eigensolver = solver_for(seed / 2), .time_limit = seed % 7 == 0 ? 0 : 60});
    const SubsetResult result = best_subset(prepare(spread(x, seed), {.scale = seed % 3 == 0}), setting.run(), 7, k);
    EXPECT_LE(result.lower_bound, best * (1 + 1e-12)) << seed;
    EXPECT_NEAR(result.rss, rss_of(result.support), 1e-9) << seed;
    EXPECT_TRUE(!result.proven_optimal || result.rss <= best * (1 + 1e-6) + 1e-18) << seed;
    Vector residual = to_vector(x.column(7));
    add_scaled(residual, -1, multiply(x.select_columns(result.support), result.coefficients));
    for (double& value : residual) value -= result.intercept;
    EXPECT_NEAR(dot(residual, residual), result.rss, 1e-8) << seed;
    proven += result.proven_optimal ? 1 : 0;
  }
  EXPECT_GE(proven, 45);
}

TEST(Rip, BracketsTheExhaustiveConstants) {
  for (Index seed = 0; seed < 100; ++seed) {
    Matrix f = awkward(4 + seed % 20, 7, seed);
    scale(f.values(), std::sqrt(7) / norm(f.values()));
    const Matrix gram = inner_gram(f);
    const Index sparsity = 1 + seed % 3;
    const bool stopped = seed % 4 == 0;
    Setting setting({.eigensolver = solver_for(seed / 2), .time_limit = stopped ? 0 : 60});
    const IsometryResult result =
        restricted_isometry(prepare(spread(f, seed), {.center = false}), setting.run(), sparsity);
    for (Index multiple = 1; multiple <= 3; ++multiple) {
      double delta = 0;
      for_each_subset(7, std::min<Index>(multiple * sparsity, 7), [&](const Indices& support) {
        const Vector values = symmetric_spectrum(gram.principal(support)).values;
        delta = std::max({delta, values.back() - 1, 1 - values[0]});
      });
      const Interval& bounds = result.constants[multiple - 1];
      EXPECT_LE(bounds.lower, delta + 1e-14) << seed;
      EXPECT_GE(bounds.upper, delta - 1e-14) << seed;
      EXPECT_TRUE(stopped || multiple > 1 || bounds.upper - bounds.lower < 1e-5) << seed;
    }
  }
}

}  // namespace spca::test
