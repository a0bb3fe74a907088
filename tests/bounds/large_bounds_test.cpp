// The bounds that only large problems reach. Each is called by itself on small ones, against exhaustive search, and
// `best` meets thousands of variables whose optimum is known by construction.
#include <bit>

#include "bounds/bounds.hpp"
#include "bounds/parts/row_sweep.hpp"
#include "bounds/sets/block_norms.hpp"
#include "bounds/sets/selection_bounds.hpp"
#include "bounds/shared_work.hpp"
#include "matrix/gram_products.hpp"
#include "methods/search/search.hpp"
#include "support/degenerate.hpp"

namespace spca::test {
namespace {

struct PlainRun {
  Run run() { return {options, monitor, eigensolver}; }

  FitOptions options;
  Monitor monitor;
  Eigensolver eigensolver{world(), EigensolverChoice::automatic};
};

/// Unit columns, most of which are close to the one before or to its opposite, with a weak factor in common.
Matrix chains(Index columns, Index seed) {
  Draws draws(seed);
  Matrix x = gaussian(60, columns, seed);
  const Matrix factor = gaussian(60, 1, seed + 1);
  for (Index j = 0; j < columns; ++j) {
    normalize(x.column(j));
    add_scaled(x.column(j), 0.04 * static_cast<double>(draws.below(4)), factor.values());
    if (j > 0 && !draws.one_in(3)) add_scaled(x.column(j), draws.one_in(3) ? -3 : 1.5, x.column(j - 1));
    normalize(x.column(j));
  }
  return x;
}

/// Block b has the columns wᵦ ⊗ x, where the wᵦ are Walsh functions and each x is 16 signs. So Σ is block diagonal, and
/// no support does better than the best one within a block.
struct OrthogonalBlocks {
  static constexpr Index kBlocks = 255;
  static constexpr Index kSize = 10;

  /// Block b is multiplied by decay^b.
  explicit OrthogonalBlocks(double decay) : values(16 * (kBlocks + 1), kBlocks * kSize) {
    Draws draws(1);
    for (Index b = 0; b < kBlocks; ++b) {
      Matrix signs(16, kSize);
      for (Index e = 0; e < 16 * kSize; ++e)
        signs.values()[e] = (e < 16 ? std::pow(decay, b) : signs.values()[e - 16]) * (draws.one_in(4) ? -1 : 1);
      for (Index j = 0; j < kSize; ++j) {
        for (Index i = 0; i < values.rows(); ++i) {
          const bool flips = std::popcount(static_cast<unsigned>(i / 16) & static_cast<unsigned>(b + 1)) % 2 == 1;
          values(i, b * kSize + j) = 1 + (flips ? -1 : 1) * signs(i % 16, j);
        }
      }
      grams.push_back(inner_gram(signs));
    }
  }

  /// As a share of the first variable's variance.
  double optimum(Index k) const {
    double best = 0;
    for (const Matrix& gram : grams) best = std::max(best, exhaustive_optimum(gram, k) / 16);
    return best;
  }

  Matrix values;
  std::vector<Matrix> grams;
};

double first_variance(const DataMatrix& a) { return a.gram(Indices{0})(0, 0); }

/// An incumbent that is nearly the worst cannot hide a false bound.
Proof poor_proof(const DataMatrix& a, PlainRun& setting, Index k) {
  return {a, {setting.run(), 0, k}, refit_support(a, a.largest_columns(1))};
}

}  // namespace

TEST(LargeBounds, ASweepGivesTheRowSumsOfEveryLevel) {
  Matrix calls(300, 41);
  Draws draws(1);
  for (double& call : calls.values()) call = draws.one_in(20) ? NAN : static_cast<double>(draws.below(3));
  const DataMatrix a = prepare(as_genotypes(spread(calls, 2)), {.scale = true, .missing = Missing::mean}).matrix;
  ASSERT_TRUE(has_packed_gram(a));
  std::vector<DataMatrix> levels{prepare(spread(calls, 2), {.scale = true, .missing = Missing::mean}).matrix};
  std::vector<Vector> later;
  for (Index d = 0; d < 2; ++d) {
    levels.push_back(levels.back());
    levels.back().project_out(levels.back().times(refit_support(a, Indices{d, 9, 30}).loading));
    later.push_back(levels.back().local().right(d));
  }
  RowSweep sweep(a, 6, later);
  const double knee = 0.1 * first_variance(a);
  for (const Indices& rows : {Indices{3, 40}, index_range(20, 10), Indices{0, 35, 36}}) {
    const std::vector<std::vector<RowSum>> found = sweep.measure(rows, knee);
    for (std::size_t d = 0; d < levels.size(); ++d) {
      const Matrix sigma = levels[d].gram(index_range(41));
      for (std::size_t l = 0; l < rows.size(); ++l) {
        const RowSum truth = RowSum::of(truncated(to_vector(sigma.column(rows[l])), 6), knee);
        EXPECT_TRUE(near(Vector{found[d][l].magnitudes, found[d][l].squares, found[d][l].softened},
                         Vector{truth.magnitudes, truth.squares, truth.softened}));
      }
    }
  }
}

// A loading of one variable uses it up, and the last matrix then forgets what the earlier scores took from it.
TEST(LargeBounds, RowsThatAreMeasuredAheadHoldAtTheirLevels) {
  Matrix calls = chains(9, 3);
  calls = multiply(gaussian(300, 60, 1), calls);
  for (double& call : calls.values()) call = call < -0.5 ? 0 : call < 0.5 ? 1 : 2;
  const DataMatrix first = prepare(as_genotypes(spread(calls, 2)), {}).matrix;
  for (const Indices& middle : {Indices{2, 6}, Indices{2}, Indices{4}}) {
    std::vector<DataMatrix> levels{first};
    for (const Indices& support : {Indices{0, 3, 7}, middle}) {
      levels.push_back(levels.back());
      levels.back().project_out(levels.back().times(refit_support(levels.back(), support).loading));
    }
    PlainRun setting;
    const auto shared = std::make_shared<SharedWork>(first);
    for (const DataMatrix& a : levels) {
      Proof proof(a, {setting.run(), 0, 3}, refit_support(a, a.largest_columns(1)));
      proof.share(shared);
      const Shortlist shortlist = row_sum_bounds(proof, Deadline(world(), 600), Rows::all, &levels.back());
      const Indices live = world().allgatherv(shortlist.candidates.own_live());
      const Matrix sigma = a.gram(live);
      for (const Index i : shortlist.candidates.own_live()) {
        const double truth = RowSum::of(truncated(to_vector(sigma.column(position_in(live, i))), 3), HUGE_VAL).squares;
        EXPECT_NEAR(shortlist.rows.squares[i - a.partition().first()], truth, 1e-8 * truth) << i;
      }
    }
  }
}

// Only the hub is in the pool, and nearly all that its leaves add to it is above the knee.
TEST(LargeBounds, ThePoolIsChargedForWhatAKneeCutsOff) {
  Matrix x(9, 9);
  for (Index j = 0; j < 9; ++j) {
    x(j, j) = 0.2;
    x(0, j) = j == 0 ? 1 : 0.15;
  }
  const DataMatrix a = exactly(x, 1);
  PlainRun setting;
  Proof measured = poor_proof(a, setting, 5);
  const Shortlist shortlist = row_sum_bounds(measured, Deadline(world(), 600));
  Proof proof = poor_proof(a, setting, 5);
  row_split_on_pool(proof, shortlist, 1, Deadline(world(), 600), 0.03);
  const double best = exhaustive_optimum(inner_gram(x), 5);
  EXPECT_GE(proof.bound(), best);
  EXPECT_LE(proof.bound(), 1.5 * best);
}

TEST(Sceptic, NoSplitWithAKneeOrWithMinorVariablesIsFalse) {
  Index gains_by_knee = 0;
  Index with_minors = 0;
  // A seed takes ten times as long as one of the other sceptics' does.
  Indices seeds = seeds_to_try(600);
  seeds.resize(seeds.size() / 10);
  for (const Index seed : seeds) {
    const Index n = 10 + seed % 3;
    const Index k = 3 + seed % 4;
    Matrix x = chains(n, seed);
    if (seed % 4 != 3)
      x = scaled_columns(x, [&](Index j) { return std::pow(0.9 - 0.05 * static_cast<double>(seed % 5), j * 7 % n); });
    const DataMatrix first = exactly(x, seed);
    const auto shared = std::make_shared<SharedWork>(first);
    PlainRun setting;
    SchurComplement complement(first);
    for (Index component = 0; component < 2; ++component) {
      const DataMatrix& a = complement.matrix();
      const double best = exhaustive_optimum(a.gram(index_range(n)), k);
      Proof proof = poor_proof(a, setting, k);
      proof.share(shared);
      if (seed % 2 == 0) {
        major_split_bound(proof, Deadline(world(), 0.02));
        with_minors += std::isfinite(proof.bound()) ? 1 : 0;
      } else {
        // The second component's rows are carried over from the first's.
        const Shortlist shortlist = row_sum_bounds(proof, Deadline(world(), component == 0 ? 60 : 0));
        const double knee = best / static_cast<double>(k) * 1.5 * std::pow(0.4, seed % 7);
        const double before = proof.bound();
        row_split_on_pool(proof, shortlist, 1 + seed % 9, Deadline(world(), 0.002), knee);
        gains_by_knee += proof.bound() < before ? 1 : 0;
      }
      EXPECT_GE(proof.bound(), best) << "seed " << seed << ", component " << component;
      complement.remove(proof.incumbent().loading);
    }
  }
  EXPECT_GE(gains_by_knee, std::ssize(seeds) / 10);
  EXPECT_GE(with_minors, std::ssize(seeds) / 10);
}

TEST(Sceptic, NoSelectionPassesItsBlockNorms) {
  for (const Index seed : seeds_to_try(60)) {
    Draws draws(seed);
    const Matrix x = seed % 2 == 0 ? chains(12, seed) : awkward(5 + seed % 11, 12, seed);
    const DataMatrix a = exactly(x, seed);
    const Matrix sigma = inner_gram(x);
    Constraints constraints;
    for (Index g = 0; g < 6; ++g) {
      Indices& group = constraints.groups.emplace_back();
      for (Index size = g == 0 ? 2 : draws.below(5); size > 0; --size) group.push_back(draws.below(12));
      make_set(group);
    }
    const Index k = 1 + seed % 3;
    for (const auto& [level, norms] : block_norms({a, constraints, k}, 1e-3, Vector{1.03, 1.5, 4})) {
      for_each_subset(6, k, [&, &level = level, &norms = norms](const Indices& units) {
        const double bound = largest_eigenvalue(norms.principal(units));
        const Indices support = constraints.variables_of(units);
        if (bound > level || support.empty()) return;
        const double value = largest_eigenvalue(sigma.principal(support));
        EXPECT_GE(bound * (1 + 1e-12), value) << "seed " << seed;
        EXPECT_TRUE(k > 1 || bound <= value + 1e-9 * level) << "seed " << seed;
      });
    }
  }
}

TEST(LargeBounds, ThousandsOfGenotypesHaveTheirKnownOptimum) {
  const OrthogonalBlocks blocks(1);
  const DataMatrix a = prepare(as_genotypes(spread(blocks.values, 1)), {}).matrix;
  PlainRun setting;
  Proof proof = poor_proof(a, setting, 8);
  const Shortlist shortlist = row_sum_bounds(proof, Deadline(world(), 600));
  row_split_on_pool(proof, shortlist, 128, Deadline(world(), 0.5));
  const double best = blocks.optimum(8) * first_variance(a);
  EXPECT_GE(proof.bound(), best);
  EXPECT_LE(proof.bound(), 1.15 * best);

  // Each block has five pairs, of which four are chosen.
  Constraints pairs;
  double best_of_pairs = 0;
  for (Index j = 0; j < 60 * OrthogonalBlocks::kSize; j += 2) {
    pairs.groups.push_back({j, j + 1});
    Indices others = index_range(OrthogonalBlocks::kSize);
    std::erase_if(others, [&](Index i) { return i / 2 == j % OrthogonalBlocks::kSize / 2; });
    best_of_pairs =
        std::max(best_of_pairs, largest_eigenvalue(blocks.grams[j / OrthogonalBlocks::kSize].principal(others)) / 16);
  }
  const SearchProblem problem{a, pairs, 4};
  setting.options.gap = 0.05;
  SpectralCover cover(a);
  const UnitSet found = search_selection(problem, schedule_of({setting.run()}));
  EXPECT_NEAR(found.value, best_of_pairs * first_variance(a), 1e-9 * found.value);
  const SelectionProof of_pairs = prove_selection(problem, setting.run(), selection_of(problem, {0, 7, 20, 90}), cover,
                                                  nullptr, Deadline(world(), 4));
  EXPECT_GE(of_pairs.bound, found.value);
}

TEST(LargeBounds, ThousandsOfMinorVariablesNeedNoEntries) {
  const OrthogonalBlocks blocks(0.96);
  const DataMatrix a = prepare(spread(blocks.values, 1), {}).matrix;
  PlainRun setting;
  setting.options.gap = 0.1;
  Proof proof(a, {setting.run(), 0, 8}, refit_support(a, index_range(8, 50)));
  major_split_bound(proof, Deadline(world(), 600));
  const double best = blocks.optimum(8) * first_variance(a);
  EXPECT_GE(proof.bound(), best);
  EXPECT_LE(proof.bound(), 1.1 * best);
}

}  // namespace spca::test
