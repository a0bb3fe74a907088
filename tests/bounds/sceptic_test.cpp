// Certified fits of degenerate matrices, judged by exhaustive search in extended precision. Each seed draws a matrix,
// a storage, a partition, a method, a deflation, a bound and the components. SPCA_SEEDS=FIRST,COUNT sets the seeds.
#include <cstdio>

#include "bounds/bounds.hpp"
#include "methods/catalog.hpp"
#include "run/fit.hpp"
#include "run/path.hpp"
#include "support/degenerate.hpp"

namespace spca::test {
namespace {

FitOptions draw_options(Draws& draws, Index variables) {
  const MethodInfo& method = method_catalog()[draws.below(std::ssize(method_catalog()))];
  FitOptions options{.method = method.method, .components = 1 + draws.below(4), .certify = true};
  if (method.takes("gamma") && draws.one_in(5)) {
    options.gamma = {0.1 * static_cast<double>(1 + draws.below(6))};
  } else if (method.takes("variance-target") && draws.one_in(12)) {
    options.variance_target = 0.8;
  } else {
    const Index first = 1 + draws.below(4);
    for (Index j = 0; j < *options.components; ++j)
      options.cardinality.push_back(draws.one_in(4) ? 1 + draws.below(variables) : first);
  }
  if (method.takes("deflation") && !draws.one_in(3)) options.deflation = Deflation(draws.below(2));
  if (method.takes("tolerance")) options.max_iterations = 50;
  options.nonnegative = method.takes("nonnegative") && draws.one_in(6);
  options.joint = draws.one_in(15);
  options.bound = Bound(draws.below(7));
  options.time_limit = draws.one_in(6) ? 0 : 0.01;
  options.eigensolver = draws.one_in(8) ? EigensolverChoice::scalapack : EigensolverChoice::lapack;
  return options;
}

struct Tally {
  Index bounds = 0;
  Index optimal = 0;
  Index refused = 0;
};

void judge(const Matrix& x, const FitOptions& options, const Result& result, Tally& tally) {
  ExactResidual residual(x);
  for (Index j = 0; j < std::ssize(result.components); ++j) {
    const Component& component = result.components[j];
    const double best = exhaustive_optimum(
        residual.covariance(), for_component(options.cardinality, j, std::max<Index>(component.cardinality, 1)));
    const double added = residual.remove(to_dense(component.loading, x.columns()));
    EXPECT_GE(*component.upper_bound, best) << "component " << j + 1;
    EXPECT_TRUE(!component.proven_optimal || added >= best * (1 - 2e-6)) << added << " is not optimal, " << best;
    ++tally.bounds;
    tally.optimal += component.proven_optimal ? 1 : 0;
  }
}

void try_seed(Index seed, Tally& tally) {
  Draws draws(seed);
  Matrix x = draw_matrix(draws, seed);
  const FitOptions options = draw_options(draws, x.columns());
  const auto [data, preprocessing] = draw_storage(draws, x, seed);
  SCOPED_TRACE(testing::Message() << "seed " << seed << ", " << chosen_method(options).name);
  try {
    judge(x, options, solve_dataset(data, options, preprocessing, run_fit), tally);
  } catch (const InputError&) {
    ++tally.refused;
  } catch (const RunError& error) {
    ADD_FAILURE() << error.what();
  }
}

}  // namespace

TEST(SpectralSplit, HoldsWhereDeflationCancelsItsLowRankPart) {
  Tally tally;
  try_seed(35659, tally);
  EXPECT_EQ(tally.bounds, 3);
}

TEST(Sceptic, NoBoundOnADegenerateMatrixIsFalse) {
  Tally tally;
  const Indices seeds = seeds_to_try(500);
  for (const Index seed : seeds) try_seed(seed, tally);
  if (world().is_root())
    std::printf("%ld bounds, %ld optimal, %ld fits refused\n", tally.bounds, tally.optimal, tally.refused);
  // Bounds that say nothing would pass too.
  EXPECT_GE(tally.bounds, 2 * std::ssize(seeds));
  EXPECT_GE(tally.optimal, tally.bounds / 6);
}

}  // namespace spca::test
