#include <cmath>

#include "kernels/instruction_set.hpp"
#include "matrix/gram_products.hpp"
#include "matrix/screened_products.hpp"
#include "methods/common/deflation.hpp"
#include "support/fixtures.hpp"

namespace spca::test {
namespace {

Matrix small_integers(Index rows, Index columns, Index seed) {
  Matrix x(rows, columns);
  for (Index i = 0; i < rows * columns; ++i) x.values()[i] = static_cast<double>(KeyedRandom(seed).below(120, i));
  return x;
}

void expect_sweep_matches(const DataMatrix& a, const Matrix& dense, const Matrix& x, Threshold::Kind kind) {
  const double level = 0.2 * a.largest_norm();
  Matrix t = transpose_multiply(dense, x);
  Vector objectives(x.columns());
  for (Index l = 0; l < x.columns(); ++l) {
    for (double& c : t.column(l)) {
      const bool passes = std::abs(c) > level;
      c = !passes ? 0 : kind == Threshold::Kind::hard ? c : c - std::copysign(level, c);
      if (passes) objectives[l] += c * c - (kind == Threshold::Kind::hard ? level * level : 0);
    }
  }
  const Sweep sweep = spca::sweep(a, x, {kind, Vector(x.columns(), level)});
  EXPECT_TRUE(near(sweep.gradient.values(), multiply(dense, t).values(), 1e-12));
  EXPECT_TRUE(near(sweep.objectives, objectives, 1e-12));
}

void expect_operations_match(const DataMatrix& a, const Matrix& dense, Index lanes) {
  const Matrix x = gaussian(dense.rows(), lanes, lanes);
  expect_sweep_matches(a, dense, x, Threshold::Kind::hard);
  expect_sweep_matches(a, dense, x, Threshold::Kind::soft);
  const std::vector<SparseVector> tops = top_products(a, x, 4);
  const Vector expected = truncated(transpose_multiply(dense, x.column(lanes - 1)), 4);
  EXPECT_TRUE(near(to_dense(tops.back(), dense.columns()), expected, 1e-12));
  EXPECT_TRUE(near(a.times(tops).column(lanes - 1), multiply(dense, expected), 1e-12));
  const Indices chosen{7, 0, 12};
  EXPECT_TRUE(near(a.gram(chosen).values(), inner_gram(dense.select_columns(chosen)).values(), 1e-12));
  EXPECT_NEAR(a.sum_of_squares(), dot(dense.values(), dense.values()), 1e-11 * a.sum_of_squares());
}

}  // namespace

TEST(DataMatrix, MatchesBlasForEveryTypeShapeAndInstructionSet) {
  Index seed = 0;
  for (const std::string& simd : kernels::instruction_sets()) {
    kernels::use_instruction_set(simd);
    EXPECT_EQ(kernels::active_instruction_set(), simd);
    for (int type = 0; type <= static_cast<int>(ElementType::float64); ++type) {
      for (const Index lanes : {1, 2, 5, 7, 45}) {
        const Matrix x = small_integers(5 + seed % 71, 61, seed);
        const PreparedData data = prepare(spread(x, seed, static_cast<ElementType>(type)), {});
        Matrix dense = centred(x);
        scale(dense.values(), 1 / data.unit);
        expect_operations_match(data.matrix, dense, lanes);
        ++seed;
      }
    }
  }
  kernels::use_instruction_set("");
}

TEST(DataMatrix, DeflatesAsTheFormulasSay) {
  for (const Deflation deflation : {Deflation::schur, Deflation::projection}) {
    Matrix dense = correlated(11, 30, 3);
    DataMatrix a = exactly(dense, 5);
    for (Index j = 0; j < 3; ++j) {
      SparseVector z = top_products(a, gaussian(11, 1, j), 5)[0];
      Vector whole = to_dense(z, 30);
      scale(z.values, 1 / normalize(whole));
      const Vector y = multiply(dense, whole);
      Vector v = deflation == Deflation::schur ? transpose_multiply(dense, y) : whole;
      if (deflation == Deflation::schur) scale(v, 1 / dot(y, y));
      add_scaled(dense.values(), -1, multiply_transposed(Matrix(y), Matrix(v)).values());
      deflate(a, z, deflation);
      expect_operations_match(a, dense, 1 + 4 * j);
    }
  }
}

TEST(DataMatrix, FormsTheGramOfManyRowsByBlocks) {
  Matrix x = gaussian(9001, 240, 1);
  for (double& value : x.values()) value = std::min(std::floor(20 * std::abs(value)), 100.0);
  for (const ElementType type : {ElementType::uint8, ElementType::float64}) {
    const PreparedData data = prepare(spread(x, 2, type), {});
    Matrix expected = inner_gram(centred(x));
    scale(expected.values(), data.matrix.sum_of_squares() / square(norm(centred(x).values())));
    EXPECT_TRUE(near(data.matrix.gram(index_range(240)).values(), expected.values(), 1e-12));
  }
}

TEST(DataMatrix, FindsTheRank) {
  const DataMatrix a = exactly(multiply(gaussian(9, 4, 1), gaussian(4, 20, 2)), 1);
  EXPECT_EQ(rank_up_to(a, 3), 3);
  EXPECT_EQ(rank_up_to(a, 8), 4);
}

TEST(DataMatrix, GramMatricesOfManySparseRowsAreTheDenseOnes) {
  Matrix x = gaussian(2300, 1100, 1);
  for (double& value : x.values()) value = value > 1.8 ? value : 0;
  const Indices all = index_range(1100);
  const DataMatrix dense = prepare(spread(x, 1), {}).matrix;
  // Passes, which share no code with the sums over blocks of rows.
  const Matrix some = cross_products(dense, all, Indices{0, 64, 700, 1099});
  for (const Dataset& data : {spread_sparse(x, 1), spread_coded(x, 2)}) {
    const Matrix sigma = prepare(data, {}).matrix.gram(all);
    EXPECT_TRUE(near(sigma.select_columns(Indices{0, 64, 700, 1099}).values(), some.values()));
  }
}

}  // namespace spca::test
