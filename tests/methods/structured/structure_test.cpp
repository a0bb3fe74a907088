// Groups, required variables, shared supports and the bounds on a total, judged by exhaustive search.
#include <cstdio>
#include <numbers>
#include <set>

#include "bounds/parts/spectral_cover.hpp"
#include "bounds/sets/selection_bounds.hpp"
#include "bounds/sets/total.hpp"
#include "methods/common/deflation.hpp"
#include "methods/search/selection.hpp"
#include "run/describe.hpp"
#include "support/degenerate.hpp"
#include "support/exhaustive.hpp"

namespace spca::test {
namespace {

struct StructureTally {
  Index bounds = 0;
  Index optimal = 0;
  Index exact = 0;
};

void judge_components(const Matrix& x, const FitOptions& options, const Constraints& constraints, const Result& result,
                      StructureTally& tally) {
  ExactResidual residual(x);
  const double noise = 1e-9 * norm(residual.covariance().values());
  const bool is_exact = !finds_together(options) && !options.joint && !options.nonnegative &&
                        (constraints.has_groups() || !constraints.required.empty());
  for (Index j = 0; j < std::ssize(result.components); ++j) {
    const Component& component = result.components[j];
    // Where the options name no size, the claim's must cover the component.
    if (options.cardinality.empty() && !options.certify) return;
    const Index k = options.cardinality.empty() ? result.claim.sizes[j] : for_component(options.cardinality, j);
    const double best = best_selection(residual.covariance(), constraints, k, 1);
    const Vector z = to_dense(component.loading, x.columns());
    const double added = residual.remove(z);
    EXPECT_LE(constraints.has_groups() ? std::ssize(component.groups) : std::ssize(support_of(z)), k);
    EXPECT_TRUE(!is_exact || added >= best * (1 - 1e-7) - noise) << added << " is not the best, " << best;
    EXPECT_LE(added, best * (1 + 1e-7) + noise) << "component " << j + 1 << " breaks its constraints";
    tally.exact += is_exact ? 1 : 0;
    if (!options.certify) continue;
    EXPECT_GE(*component.upper_bound, best) << "component " << j + 1;
    EXPECT_TRUE(!component.proven_optimal || added >= best * (1 - 2e-6));
    ++tally.bounds;
    tally.optimal += component.proven_optimal ? 1 : 0;
  }
}

void judge_set(const Matrix& x, const FitOptions& options, const Constraints& constraints, const Result& result,
               StructureTally& tally) {
  const Matrix sigma = ExactResidual(x).covariance();
  const Index m = std::ssize(result.components);
  const Indices& sizes = options.cardinality.empty() ? result.claim.sizes : options.cardinality;
  if (sizes.empty()) return;
  // The principal components of one support are a set of every form.
  const double shared = best_selection(sigma, constraints, std::ranges::min(sizes), m);
  if (options.certify && m > 1) {
    EXPECT_GE(*result.total_upper_bound, shared);
    ++tally.bounds;
  }
  if (!has_orthogonal_loadings(options)) return;
  Matrix z;
  double total = 0;
  for (const Component& component : result.components) {
    z.append(to_dense(component.loading, x.columns()));
    total += dot(z.column(z.columns() - 1), multiply(sigma, z.column(z.columns() - 1)));
    EXPECT_TRUE(options.shared_support || !constraints.empty() || component.cardinality > 0);
  }
  for (Index j = 0; j < m; ++j) {
    for (Index l = 0; l < j; ++l) EXPECT_NEAR(dot(z.column(j), z.column(l)), 0, 1e-10);
  }
  EXPECT_NEAR(*result.subspace_variance, total, 1e-9 * norm(sigma.values()));
  if (!options.shared_support) return;
  EXPECT_NEAR(total, shared, 1e-8 * norm(sigma.values()));
  ++tally.exact;
}

void try_structure(Index seed, StructureTally& tally) {
  Draws draws(seed);
  Matrix x = draw_matrix(draws, seed);
  enum Form { kInTurn, kShared, kOrthogonal, kJoint, kNonnegative, kTarget, kChosen };
  // Half the seeds put the constraints on each of the other forms.
  const bool is_combined = seed % 10 < 5;
  const Index drawn = draws.one_in(2) ? draws.below(2) : draws.below(4);
  const Index form = is_combined ? kOrthogonal + seed % 10 : drawn;
  const Constraints constraints = form <= kShared || is_combined
                                      ? draw_constraints(draws, x.columns(), draws.one_in(2), draws.below(3))
                                      : Constraints();
  const bool is_constrained = constraints.has_groups() || !constraints.required.empty();
  FitOptions options{.components = 1 + draws.below(3), .joint = form == kJoint, .certify = !draws.one_in(4)};
  options.orthogonal = form == kOrthogonal;
  options.shared_support = form == kShared;
  options.starts = draws.one_in(2) ? 1 : 4;
  for (Index j = 0; j < (form == kShared || draws.one_in(2) ? 1 : *options.components); ++j)
    options.cardinality.push_back(std::max(1 + draws.below(4), std::ssize(constraints.required)));
  options.nonnegative = form == kNonnegative;
  options.choose_cardinality = form == kChosen;
  if (form == kTarget) options.variance_target = 0.3 + 0.1 * static_cast<double>(draws.below(7));
  if (form >= kTarget) options.cardinality.clear();
  if (options.certify) {
    options.bound = Bound(draws.one_in(2) ? 0 : draws.below(7));
    options.time_limit = draws.one_in(6) ? 0 : 0.03;
  }
  const auto [data, preprocessing] = draw_storage(draws, x, seed);
  SCOPED_TRACE(testing::Message() << "seed " << seed << ", form " << form);
  try {
    const Result result = solve_dataset(data, options, preprocessing, run_fit, is_constrained ? &constraints : nullptr);
    judge_components(x, options, constraints, result, tally);
    judge_set(x, options, constraints, result, tally);
  } catch (const InputError&) {
    return;
  } catch (const RunError& error) {
    ADD_FAILURE() << error.what();
  }
}

}  // namespace

TEST(Sceptic, StructuredComponentsAreExactAndNoBoundIsFalse) {
  const Indices seeds = seeds_to_try(world().size() == 1 ? 500 : 100);
  StructureTally tally;
  for (const Index seed : seeds) try_structure(seed, tally);
  // Orthogonal loadings on variances 1e17 apart, and a panel of one dimension that a single start misses.
  for (const Index seed : {102255, 117747}) try_structure(seed, tally);
  if (world().is_root())
    std::printf("%ld structured bounds, %ld optimal, %ld exact answers\n", tally.bounds, tally.optimal, tally.exact);
  EXPECT_GE(tally.bounds, std::ssize(seeds));
  EXPECT_GE(tally.optimal, tally.bounds / 6);
  EXPECT_GE(tally.exact, std::ssize(seeds) / 3);
}

// A poor answer cannot hide a false bound, as the best one can.
TEST(Structure, ProofsFromAPoorSelectionAreTrueAndTheTreeFindsTheBest) {
  for (Index seed = 0; seed < 60; ++seed) {
    SCOPED_TRACE(seed);
    Draws draws(seed);
    const Matrix x = awkward(6 + seed % 20, 14, seed);
    const DataMatrix a = exactly(x, seed);
    const Constraints constraints = draw_constraints(draws, 14, seed % 3 == 0, seed % 3 == 2 ? 0 : 1);
    const SearchProblem problem{a, constraints, seed % 3 == 0 ? 3 : 6, seed % 3 == 2 ? 2 + seed % 2 : 1};
    const double best = best_selection(inner_gram(x), constraints, problem.k, problem.dimensions);
    const FitOptions options{.bound = seed % 2 == 0 ? Bound::tree : Bound::dspca};
    Monitor monitor;
    Eigensolver eigensolver(world(), seed % 4 < 2 ? EigensolverChoice::lapack : EigensolverChoice::scalapack);
    SpectralCover cover(a);
    EXPECT_GE(quick_selection_bound(problem, cover, eigensolver, {world(), 600}) * (1 + 1e-9), best);
    const UnitSet poor = selection_of(problem, {problem.candidates()[0]});
    const SelectionProof proof =
        prove_selection(problem, {options, monitor, eigensolver}, poor, cover, nullptr,
                        {world(), options.bound == Bound::tree || problem.dimensions > 1 ? 600 : 0.05});
    EXPECT_GE(proof.bound, best);
    if (options.bound != Bound::tree) continue;
    EXPECT_NEAR(proof.best.value, best, 1e-8 * best);
    EXPECT_LE(proof.bound, best * (1 + 1e-6));
  }
}

// Each better selection changes t, and so the matrix that the inner proof is about.
TEST(Structure, AProofWithRequiredVariablesRecordsItsMatrixAndResumesFromAnyMoment) {
  struct Recorder : Interrupter {
    bool is_wanted() override { return monitor.journal().new_steps() != seen; }
    void interrupt() override {
      seen = monitor.journal().new_steps();
      moments.push_back(monitor.journal().records());
    }
    Monitor monitor;
    Index seen = 0;
    std::vector<Journal::Records> moments;
  } recorder;
  const Matrix x = correlated(12, 14, 2);
  const DataMatrix a = exactly(x, 1);
  const Constraints constraints{.required = {3}};
  const SearchProblem problem{a, constraints, 4};
  const FitOptions options{.bound = Bound::row_split};
  Eigensolver eigensolver(world(), EigensolverChoice::lapack);
  const auto prove_from = [&](Monitor& monitor, Journal::Records records) {
    SpectralCover cover(a);
    monitor.resume(std::move(records), 0);
    return prove_selection(problem, {options, monitor, eigensolver}, selection_of(problem, {0}), cover, nullptr,
                           {world(), 600});
  };
  a.comm().set_interrupter(&recorder);
  const SelectionProof whole = prove_from(recorder.monitor, {});
  a.comm().set_interrupter(nullptr);
  std::set<double> levels;
  for (const Journal::Records& records : recorder.moments) {
    Monitor monitor;
    const SelectionProof resumed = prove_from(monitor, records);
    EXPECT_GE(resumed.bound, best_selection(inner_gram(x), constraints, 4, 1));
    EXPECT_EQ(resumed.best.units, whole.best.units);
    const auto found = records.find("/single #0/required #0");
    const auto is_inner = [](const auto& record) { return record.first.find("/proof at") != std::string::npos; };
    if (std::ranges::none_of(records, is_inner)) continue;
    ASSERT_NE(found, records.end());
    SelectionProof standing;
    double t = 0;
    unpack(found->second.shared, standing, t);
    levels.insert(t);
  }
  EXPECT_GE(levels.size(), 2);
}

TEST(Structure, PricedBoundsCoverTheBestPairAndOrthogonalLoadingsReachIt) {
  for (Index seed = 0; seed < 12; ++seed) {
    SCOPED_TRACE(seed);
    const Matrix x = correlated(12, 6, seed);
    // Many faint variables make the pool a part of the whole.
    Matrix padded = x;
    Matrix faint = gaussian(12, seed < 10 ? 0 : 300, seed);
    scale(faint.values(), 1e-4);
    for (Index j = 0; j < faint.columns(); ++j) padded.append(faint.column(j));
    const DataMatrix a = exactly(padded, seed);
    const Distinct distinct = seed % 2 == 0 ? Distinct::scores : Distinct::loadings;
    const double best = best_pair(inner_gram(x), distinct);
    ComponentSet poor{distinct, {2, 2}, {refit_support(a, Indices{0}).loading, refit_support(a, Indices{1}).loading}};
    poor.values = adjusted_sums_of_squares(a.times(poor.loadings));
    const FitOptions options;
    Monitor monitor;
    Eigensolver eigensolver(world(), EigensolverChoice::lapack);
    const double bound = priced_total_bound(a, {options, monitor, eigensolver}, poor, HUGE_VAL, {world(), 600});
    EXPECT_GE(bound, best);
    // No prices give twice the best single component, and prices on the first eigenvector give the two eigenvalues.
    const double floor = std::min(2 * exhaustive_optimum(inner_gram(x), 2), best_selection(inner_gram(x), {}, 6, 2));
    EXPECT_LE(bound, floor * 1.002);
    if (distinct == Distinct::scores) continue;
    const Result found =
        fit_matrix(x, {.components = 2, .cardinality = {2}, .orthogonal = true}, seed, {.center = false});
    EXPECT_GE(*found.subspace_variance * 11, best * (1 - 1e-7));
  }
}

// Above 1,024 variables, the spectrum comes from the cover.
TEST(Structure, AWidePanelIsFoundAndNearlyProven) {
  Matrix x = gaussian(40, 1100, 1);
  const Matrix factors = gaussian(40, 2, 2);
  const Indices planted{3, 90, 400, 555, 1000, 1099};
  for (Index i = 0; i < 6; ++i) add_scaled(x.column(planted[i]), 12, factors.column(i % 2));
  const FitOptions options{.components = 2, .cardinality = {6}, .certify = true, .gap = 0.02, .shared_support = true};
  const Result result = fit_matrix(x, options, 1);
  for (const Component& component : result.components)
    EXPECT_EQ(support_of(to_dense(component.loading, 1100)), planted);
  EXPECT_LE(*result.total_upper_bound, 1.02 * attained_total(result));
}

}  // namespace spca::test
