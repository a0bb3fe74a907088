#include <cmath>

#include "kernels/instruction_set.hpp"
#include "matrix/screened_products.hpp"
#include "parallel/top_k.hpp"
#include "support/fixtures.hpp"

namespace spca::test {
namespace {

/// By turns: doubles with a shift and outliers, floats, and bytes.
Dataset screening_data(Index seed) {
  Matrix x = correlated(24 + 7 * (seed % 11), 700, seed);
  const auto type = std::array{ElementType::float64, ElementType::float32, ElementType::uint8}[seed % 3];
  for (Index j = 0; j < x.columns(); ++j) {
    if (j % 50 == 7) std::ranges::copy(x.column(j - 1), x.column(j).begin());
    if (j % 90 == 3) x(j % x.rows(), j) *= 30;
  }
  for (double& value : x.values())
    value = type == ElementType::uint8 ? std::clamp(std::round(128 + 9 * value), 0.0, 255.0) : value + 1e3;
  return spread(x, seed, type);
}

void expect_same_lists(const std::vector<SparseVector>& screened, const std::vector<SparseVector>& plain) {
  for (std::size_t l = 0; l < plain.size(); ++l) {
    EXPECT_EQ(screened[l].indices, plain[l].indices);
    EXPECT_TRUE(near(screened[l].values, plain[l].values, 1e-13));
  }
}

}  // namespace

TEST(Screening, PicksTheColumnsOfAPlainSweepEvenAtTheThreshold) {
  Index seed = 0;
  for (const std::string& simd : kernels::instruction_sets()) {
    kernels::use_instruction_set(simd);
    for (const Index lanes : {1, 1, 1, 2, 3, 5, 6, 9, 40}) {
      SCOPED_TRACE(simd + ", seed " + std::to_string(++seed));
      DataMatrix screened = prepare(screening_data(seed), {.scale = seed % 2 == 0}).matrix;
      DataMatrix plain = screened;
      plain.set_execution({.screening = false});
      // A wide batch makes the 8-bit copy, however small a rank's share is.
      for (DataMatrix* a : {&screened, &plain}) top_products(*a, gaussian(plain.samples(), 16, seed), 1);
      Matrix x = gaussian(plain.samples(), lanes, seed);
      for (Index step = 0; step < 14; ++step) {
        // Steps that shrink, a change of sign, and a deflation on the way.
        add_scaled(x.values(), step == 5 ? -2 : std::pow(0.4, step),
                   step == 5 ? Matrix(x).values() : gaussian(x.rows(), lanes, step).values());
        for (DataMatrix* a : {&screened, &plain}) {
          if (step == 9) a->project_out(to_vector(a->gather(a->largest_columns(1)).values()));
        }
        const std::vector<SparseVector> tops = top_products(plain, x, 20);
        Threshold threshold{Threshold::Kind::hard, kth_magnitudes(world(), tops, 20)};
        scale(threshold.levels, std::array{1.0, 1 - 1e-15, 1 + 1e-15, 1 - 2e-10}[step % 4]);
        expect_same_lists(thresholded(screened, x, threshold), thresholded(plain, x, threshold));
        expect_same_lists(top_products(screened, x, 20), tops);
      }
      // Each rank finds a top 20 of its own, so small shares save less.
      EXPECT_LT(world().allreduce_sum(screened.scanner().counts().exact),
                world().allreduce_sum(plain.scanner().counts().exact) / (world().size() == 1 ? 2 : 1));
      EXPECT_GT(world().allreduce_sum(screened.scanner().counts().coarse), 0);
    }
  }
  kernels::use_instruction_set("");
}

TEST(Screening, AndThreadsChangeNoMethodsAnswer) {
  const Dataset data = spread(correlated(50, 3000, 1));
  for (const Method method : {Method::automatic, Method::gpower, Method::gpower_block, Method::em, Method::greedy}) {
    const FitOptions options{.method = method, .cardinality = {8, 30}};
    const auto solve = [&](const Execution& execution) {
      PreparedData prepared = prepare(data, {});
      prepared.matrix.set_execution(execution);
      Monitor monitor;
      Eigensolver eigensolver(data.comm, options.eigensolver);
      return to_dense(run_fit(prepared, {options, monitor, eigensolver}).components[1].loading, 3000);
    };
    const Vector plain = solve({.screening = false});
    EXPECT_TRUE(near(solve({}), plain));
    if (world().size() == 1) {
      EXPECT_TRUE(near(solve({.threads = 2}), plain));
    }
  }
}

}  // namespace spca::test
