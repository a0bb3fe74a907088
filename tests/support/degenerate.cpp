#include "support/degenerate.hpp"

#include <cstdio>
#include <cstdlib>

namespace spca::test {
namespace {

enum Flaw { kCollinear, kNearlyEqual, kDuplicate, kConstant, kLowRank, kBlockDiagonal, kScaledApart, kZeros, kFlaws };

void add_flaw(Matrix& x, Draws& draws) {
  const Index n = x.columns();
  const Index from = draws.below(n);
  const Index to = (from + 1 + draws.below(n - 1)) % n;
  const auto copy = [&](Index source, Index target) { std::ranges::copy(x.column(source), x.column(target).begin()); };
  switch (draws.below(kFlaws)) {
    case kCollinear:
      // A large pair and a multiple of it: projection leaves the same score to be found twice.
      scale(x.column(1), 0.3);
      add_scaled(x.column(1), 1, x.column(0));
      for (Index j = 0; j < 2; ++j) {
        scale(x.column(j), 9);
        copy(j, j + 2);
        scale(x.column(j + 2), 0.45);
      }
      return;
    case kNearlyEqual:
      scale(x.column(to), draws.power_of_ten(-13, -2));
      return add_scaled(x.column(to), 1, x.column(from));
    case kDuplicate:
      return copy(from, to);
    case kConstant:
      std::ranges::fill(x.column(to), draws.below(3));
      return;
    case kLowRank:
      x = multiply(x.select_columns(index_range(4)), gaussian(4, n, draws.below(1000)));
      return;
    case kBlockDiagonal:
      // Each block has samples of its own, and sums to 0 on them.
      for (Index j = 0; j < n; ++j) {
        const Index block = j == 0 ? 0 : 1 + j % 2;
        for (Index i = 0; i < x.rows(); ++i) {
          const bool is_in_block = i / 2 % 3 == block && i / 2 < x.rows() / 2;
          x(i, j) = !is_in_block ? 0 : i % 2 == 0 ? x(i, j) : -x(i - 1, j);
        }
      }
      return;
    case kScaledApart:
      for (Index j = 0; j < n; ++j) scale(x.column(j), draws.one_in(3) ? 1e8 : 1);
      return;
    default:
      for (double& value : x.values()) value = draws.one_in(2) ? 0 : value;
  }
}

}  // namespace

Matrix draw_matrix(Draws& draws, Index seed) {
  const Index variables = 5 + draws.below(5);
  const Index samples = draws.one_in(3) ? 20 + draws.below(20) : 5 + draws.below(10);
  Matrix x = (draws.one_in(2) ? gaussian : correlated)(samples, variables, seed);
  for (Index flaws = 1 + draws.below(3); flaws > 0; --flaws) add_flaw(x, draws);
  return x;
}

DrawnData draw_storage(Draws& draws, Matrix& x, Index seed) {
  const Index storage = draws.below(4);
  if (storage == 0) {
    Matrix sigma = inner_gram(centred(x));
    scale(sigma.values(), 1 / static_cast<double>(x.rows() - 1));
    return {spread(sigma, seed), {.covariance = true}};
  }
  if (storage > 1) return {storage == 2 ? spread_sparse(x, seed) : spread(x, seed)};
  for (double& value : x.values()) value = static_cast<float>(value);
  return {spread(x, seed, ElementType::float32)};
}

Indices seeds_to_try(Index count) {
  Index first = 0;
  if (const char* seeds = std::getenv("SPCA_SEEDS")) {
    EXPECT_EQ(std::sscanf(seeds, "%ld,%ld", &first, &count), 2);
  }
  return index_range(count, first);
}

}  // namespace spca::test
