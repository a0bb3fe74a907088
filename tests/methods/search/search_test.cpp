#include "methods/search/search.hpp"

#include <map>

#include "core/ties.hpp"
#include "methods/common/deflation.hpp"
#include "methods/search/hashed_row_sums.hpp"
#include "methods/search/row_sample.hpp"
#include "storage/coded_storage.hpp"
#include "storage/sparse_storage.hpp"
#include "support/fixtures.hpp"

namespace spca::test {
namespace {

constexpr Index kCells = 16384;
constexpr Index kGenes = 4100;
const Indices kLoud{10, 1500, 2900, 4099};
const Indices kQuiet{700, 701, 2000, 3000};

/// Sparse noise, in which the first 40 variables vary most, and two clusters. The quiet one has `height` in `rows`.
Dataset wide_and_tall(const Communicator& comm, const Partition& partition, bool is_coded, const Indices& rows,
                      double height) {
  const KeyedRandom random(1);
  CodedStorage::Builder builder(kCells, partition.count());
  std::deque<Triplet> entries;
  for (std::int32_t i = 0; i < kCells; ++i) {
    const KeyedRandom draw = random.stream(i);
    std::map<Index, double> row{{draw.below(40, 0), 2}, {draw.below(kGenes, 1), 1}, {draw.below(kGenes, 2), 1}};
    for (const Index j : draw.uniform(3) < 0.2 ? kLoud : Indices()) row[j] += 1;
    for (const Index j : std::ranges::binary_search(rows, i) ? kQuiet : Indices()) row[j] += height;
    std::vector<std::int32_t> columns;
    Vector values;
    for (const auto& [j, value] : row) {
      if (!partition.owns(j)) continue;
      columns.push_back(static_cast<std::int32_t>(j - partition.first()));
      values.push_back(value);
      entries.push_back({i, columns.back(), value});
    }
    builder.add_row(columns, values);
  }
  return {.comm = comm,
          .partition = partition,
          .storage = is_coded ? builder.finish()
                              : std::make_shared<SparseStorage>(kCells, partition.count(), std::move(entries))};
}

Indices every(Index step) {
  Indices rows;
  for (Index i = 0; i < kCells; i += step) rows.push_back(i);
  return rows;
}

}  // namespace

TEST(Search, SamplesRowsToTheSameComponentsOnAnyRanksAndStorage) {
  const FitOptions options{.cardinality = {4, 4}};
  const Result result =
      solve_dataset(wide_and_tall(world(), uneven_partition(kGenes, 3), true, every(3), 0.5), options);
  const Result alone = solve_dataset(wide_and_tall({}, Partition::even({}, kGenes), false, every(3), 0.5), options);
  for (Index j = 0; j < 2; ++j) {
    const Vector loading = to_dense(result.components[j].loading, kGenes);
    EXPECT_EQ(support_of(loading), j == 0 ? kLoud : kQuiet);
    EXPECT_TRUE(near(loading, to_dense(alone.components[j].loading, kGenes, {})));
    EXPECT_EQ(result.components[j].iterations, alone.components[j].iterations);
  }
}

TEST(Search, SamplesRowsOnRowsOfTheDeflatedMatrix) {
  DataMatrix a = prepare(wide_and_tall(world(), uneven_partition(kGenes, 2), true, every(3), 0.5), {}).matrix;
  ASSERT_TRUE(starts_on_row_sample(a, 4));
  const double value = refit_support(a, kLoud).value;
  EXPECT_TRUE(is_faithful(search_row_sample(a), a, 4, value, value));
  EXPECT_FALSE(is_faithful(search_row_sample(a), a, 4, 2 * value, value));
  deflate(a, refit_support(a, Indices{10, 700}).loading, Deflation::projection);
  deflate(a, refit_support(a, Indices{1500, 701}).loading, Deflation::schur);
  const Indices listed{5, 10, 700, 701, 2900};
  const DataMatrix sample = search_row_sample(a);
  const Matrix gram = sample.gram(listed);
  EXPECT_TRUE(near(gram.values(), a.gram(listed).values(), 0.2));
  for (Index j = 0; j < gram.rows(); ++j) {
    if (a.partition().owns(listed[j])) {
      EXPECT_NEAR(square(sample.norm_of(listed[j])), gram(j, j), 1e-12);
    }
  }
}

TEST(Search, FindsAComponentInRowsThatTheSampleMisses) {
  // The sample has one of every four rows, so it misses at least one of these.
  for (const Index row : {0, 1}) {
    const Dataset data = wide_and_tall(world(), uneven_partition(kGenes, row), true, {row}, 100);
    EXPECT_EQ(support_of(to_dense(solve_dataset(data, {.cardinality = {4}}).components[0].loading, kGenes)), kQuiet);
  }
}

TEST(Search, FindsTheExhaustiveOptimumOfSmallProblems) {
  for (Index seed = 0; seed < 40; ++seed) {
    const Matrix x = awkward(6 + seed % 9, 12, seed);
    const Index k = 1 + seed % 6;
    const Component found = fit_matrix(x, {.cardinality = {k}}, seed, {.center = false}).components[0];
    const double best = exhaustive_optimum(inner_gram(x), k) / static_cast<double>(x.rows() - 1);
    EXPECT_NEAR(found.explained_variance, best, 1e-9 * best) << seed;
    EXPECT_EQ(found.cardinality, k) << seed;
  }
}

TEST(Search, FindsATightClusterAmongEqualNorms) {
  Matrix x = correlated(30, 1500, 1);
  const Matrix hidden = gaussian(30, 6, 2);
  const Indices cluster{100, 400, 700, 1000, 1300};
  for (Index j = 0; j < 5; ++j) {
    std::ranges::copy(hidden.column(5), x.column(cluster[j]).begin());
    add_scaled(x.column(cluster[j]), 0.03, hidden.column(j));
  }
  const Result result = fit_matrix(x, {.cardinality = {5}}, 3, {.scale = true});
  EXPECT_EQ(support_of(to_dense(result.components[0].loading, 1500)), cluster);
}

TEST(Search, HashingPutsATightClusterOfEitherSignBeforeALooseCrowd) {
  constexpr Index kColumns = 1500;
  for (Index seed = 0; seed < 5; ++seed) {
    Matrix x = gaussian(60, kColumns, seed);
    const Matrix hidden = gaussian(60, 2, 100 + seed);
    const Indices cluster{7, 300, 301, 800, 1100, 1499};
    for (Index j = 0; j < kColumns; j += 2) add_scaled(x.column(j), 1.2, hidden.column(0));
    for (const Index j : cluster) add_scaled(x.column(j), j % 2 == 0 ? 12 : -12, hidden.column(1));
    for (Index j = 0; j < kColumns; ++j) normalize(x.column(j));
    const SparseVector columns{index_range(kColumns), Vector(kColumns, 1)};
    Indices first = largest_positions(hashed_row_sums(exactly(x, seed), columns, 6, KeyedRandom(seed)), 6);
    make_set(first);
    EXPECT_EQ(first, cluster) << seed;
  }
}

TEST(Search, GivesTheAnswerOfOneRank) {
  for (Index seed = 0; seed < 15; ++seed) {
    const Matrix x = awkward(14, 150, seed);
    const FitOptions options{.cardinality = {3 + seed, 7}};
    const Result result = fit_matrix(x, options, seed);
    const Result alone = fit_alone(x, options);
    for (Index j = 0; j < 2; ++j) {
      EXPECT_TRUE(near(to_dense(result.components[j].loading, 150), to_dense(alone.components[j].loading, 150, {})))
          << seed;
    }
  }
}

}  // namespace spca::test
