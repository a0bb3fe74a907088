#include "storage/coded_storage.hpp"

#include <cmath>
#include <numeric>
#include <utility>

#include "kernels/instruction_set.hpp"
#include "storage/dense_storage.hpp"
#include "support/fixtures.hpp"

namespace spca::test {
namespace {

/// Transformed counts, with an empty column, a constant one, and a full one far from 0. With `distinct`, no value
/// repeats, so a block ends when its table is full.
Matrix logged_counts(Index rows, Index columns, bool distinct) {
  const KeyedRandom random(rows);
  Matrix x(rows, columns);
  for (Index j = 1; j < columns; ++j) {
    for (Index i = 0; i < rows; ++i) {
      const double count = -2 * std::log(random.uniform(j * rows + i));
      const double value = std::log1p((distinct ? count : std::floor(count)) * (1 + random.uniform(i)));
      x(i, j) = j == 1 ? 0.1 : j == 2 ? 1e6 + value : value;
    }
  }
  return x;
}

Vector decoded(const Storage& storage, Index column, double center) {
  Vector values(storage.rows());
  storage.decode(column, center, values.data());
  return values;
}

void expect_same_values(const Storage& found, const Storage& dense) {
  ASSERT_EQ(found.rows(), dense.rows());
  ASSERT_EQ(found.columns(), dense.columns());
  Index nonzeros = 0;
  for (Index j = 0; j < dense.columns(); ++j) {
    const Vector column = decoded(dense, j, 0);
    EXPECT_EQ(decoded(found, j, 0.5), decoded(dense, j, 0.5));
    EXPECT_EQ(found.stored(j).indices, support_of(column));
    EXPECT_EQ(found.stored(j).values, select(column, support_of(column)));
    nonzeros += std::ssize(support_of(column));
    Vector middle(dense.rows() / 2);
    Vector expected = middle;
    found.decode_rows(j, 2, dense.rows() / 3, middle);
    dense.decode_rows(j, 2, dense.rows() / 3, expected);
    EXPECT_EQ(middle, expected);
    const kernels::Moments a = found.moments(j);
    const kernels::Moments b = dense.moments(j);
    EXPECT_EQ(a.minimum, b.minimum);
    EXPECT_EQ(a.maximum, b.maximum);
    EXPECT_NEAR(a.mean, b.mean, 1e-13 * b.mean);
    EXPECT_NEAR(a.deviation, b.deviation, 1e-10 * b.deviation);
  }
  EXPECT_EQ(found.stored_values(), nonzeros);
}

/// The results of dots, products and add, one after another.
Vector all_products(const Storage& storage, const Vector& centers, const Matrix& x) {
  const Probe probe(x, {});
  Indices columns = index_range(storage.columns());
  std::ranges::reverse(columns);
  Vector results(storage.columns() * probe.width, 1);
  storage.dots(probe, centers.data(), columns, results.data());
  std::vector<Entry> entries;
  for (Index l = 0; l < std::min<Index>(probe.lanes, 2); ++l) {
    for (Index j = l; j < storage.columns(); j += 2) entries.push_back({j, l, 0});
  }
  storage.products(probe, centers.data(), entries);
  for (Entry& entry : entries) results.push_back(std::exchange(entry.value, 0.5 + static_cast<double>(entry.column)));
  const Panel y(storage.rows(), 2);
  Vector offsets(2);
  storage.add(centers.data(), entries, y, offsets.data());
  for (Index l = 0; l < 2; ++l) {
    for (const double value : y[l]) results.push_back(value + offsets[l]);
  }
  return results;
}

}  // namespace

TEST(CodedStorage, MatchesDenseStorageAcrossBlocks) {
  for (const auto& [rows, columns, distinct] : {std::tuple<Index, Index, bool>{1, 4, false},
                                                {2048, 5, false},
                                                {4099, 40, false},
                                                {1500, 60, true},
                                                {30, 0, false}}) {
    const Matrix x = logged_counts(rows, columns, distinct);
    const auto found = coded(x);
    const auto dense = DenseStorage::copy_of(x);
    expect_same_values(*found->filled(Vector(columns)), *dense);
    Indices kept;
    for (Index i = 0; i < rows; i += i < 2000 ? 3 : 2097) kept.push_back(i);
    expect_same_values(*found->with_rows(kept), *dense->with_rows(kept));
    Vector centers;
    for (Index j = 0; j < columns; ++j) centers.push_back(dense->moments(j).mean);
    for (const Index lanes : {1, 3, 6, 8, 21}) {
      const Matrix probe = gaussian(rows, lanes, lanes);
      const Vector expected = all_products(*dense, centers, probe);
      for (const std::string& simd : kernels::instruction_sets()) {
        kernels::use_instruction_set(simd);
        EXPECT_TRUE(near(all_products(*found, centers, probe), expected, 1e-12)) << rows << simd << lanes;
      }
      kernels::use_instruction_set("");
    }
  }
}

TEST(CodedStorage, HoldsRowsThatNeedEveryCode) {
  Matrix x(2, CodedStorage::kMostColumns);
  std::iota(x.values().begin(), x.values().end(), 1);
  const auto found = coded(x);
  for (Index j = 0; j < x.columns(); ++j) ASSERT_EQ(decoded(*found, j, 0), to_vector(x.column(j)));
}

TEST(CodedStorage, GivesTheGramMatrixByBlocksOfRows) {
  const Matrix x = logged_counts(4099, 30, false);
  DataMatrix a = prepare(spread_coded(x, 3), {}).matrix;
  a.project_out(to_vector(gaussian(4099, 1, 1).values()));
  // More columns than are gathered whole.
  Indices listed;
  for (Index j = 0; j < 520; ++j) listed.push_back(j % 30);
  EXPECT_TRUE(near(a.gram(listed).values(), inner_gram(a.gather(index_range(30))).principal(listed).values(), 1e-12));
}

}  // namespace spca::test
