#include "storage/sparse_storage.hpp"

#include "bounds/bounds.hpp"
#include "kernels/instruction_set.hpp"
#include "methods/catalog.hpp"
#include "run/fit.hpp"
#include "run/path.hpp"
#include "storage/entry_counts.hpp"
#include "support/fixtures.hpp"

namespace spca::test {
namespace {

/// Mostly zeros, with an empty column and a full one far from 0.
Matrix mostly_zero(Index rows, Index columns, Index seed) {
  Matrix x = correlated(rows, columns, seed);
  for (double& value : x.values()) value = value < 1 ? 0 : seed % 2 == 0 ? std::round(4 * value) : value;
  scale(x.column(3), 0);
  for (double& value : x.column(5)) value += 8;
  return x;
}

void expect_same_result(const Result& sparse, const Result& dense, Index variables) {
  for (std::size_t j = 0; j < dense.components.size(); ++j) {
    const Vector loading = to_dense(sparse.components[j].loading, variables);
    const Vector expected = to_dense(dense.components[j].loading, variables);
    EXPECT_EQ(support_of(loading), support_of(expected)) << dense.method;
    EXPECT_TRUE(near(loading, expected)) << dense.method;
    EXPECT_TRUE(near(sparse.components[j].scores, dense.components[j].scores)) << dense.method;
    EXPECT_EQ(sparse.components[j].proven_optimal, dense.components[j].proven_optimal);
  }
}

}  // namespace

TEST(SparseStorage, GivesTheDenseResultForEveryMethodAndPreprocessing) {
  const Names simd = kernels::instruction_sets();
  Index seed = 0;
  for (const MethodInfo& info : method_catalog()) {
    for (const Preprocessing& preprocessing :
         {Preprocessing{true, false}, {true, true}, {false, false}, {false, true}}) {
      kernels::use_instruction_set(simd[++seed / 2 % simd.size()]);
      const Matrix x = mostly_zero(seed % 3 == 0 ? 90 : 21, 40, seed);
      const FitOptions options{
          .method = info.method, .cardinality = {5, 3}, .certify = info.method == Method::automatic};
      expect_same_result(solve_dataset(spread_sparse(x, seed), options, preprocessing, run_fit),
                         solve_dataset(spread(x, seed + 1), options, preprocessing, run_fit), 40);
    }
  }
  kernels::use_instruction_set("");
}

TEST(SparseStorage, EveryBoundHoldsOnIt) {
  const Matrix x = mostly_zero(12, 10, 1);
  const double best = exhaustive_optimum(inner_gram(centred(x)), 4) / 11;
  for (const Bound bound :
       {Bound::rank_one, Bound::relaxation, Bound::dspca, Bound::tree, Bound::spectral, Bound::row_split}) {
    const FitOptions options{
        .method = Method::sort, .cardinality = {4}, .certify = true, .bound = bound, .time_limit = 1};
    EXPECT_GE(*solve_dataset(spread_sparse(x, 2), options, {}, run_fit).components[0].upper_bound, best);
  }
}

TEST(EntryCounts, SplitsWhereTheEntriesAreEven) {
  EntryCounts counts(1000);
  for (Index j = 0; world().is_root() && j < 100; ++j) counts.add(j, 100000);
  const Partition partition = counts.balanced_partition(world());
  EXPECT_NEAR(partition.first(), 100.0 * world().rank() / world().size(), 1);
}

}  // namespace spca::test
