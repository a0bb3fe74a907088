// Certified fits of degenerate matrices, judged by exhaustive search in extended precision. Each seed draws a matrix,
// a storage, a partition, a method, a deflation, a bound and the components. SPCA_SEEDS=FIRST,COUNT sets the seeds.
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <numeric>

#include "bounds/bounds.hpp"
#include "methods/catalog.hpp"
#include "run/fit.hpp"
#include "run/path.hpp"
#include "support/fixtures.hpp"

namespace spca::test {
namespace {

class Draws {
 public:
  explicit Draws(Index seed) : random_(seed) {}
  Index below(Index count) { return random_.below(count, next_++); }
  bool one_in(Index count) { return below(count) == 0; }
  double power_of_ten(Index lowest, Index highest) { return std::pow(10.0, lowest + below(highest - lowest + 1)); }

 private:
  KeyedRandom random_;
  Index next_ = 0;
};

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

/// What is left of the centred columns as scores are projected out, over √(p − 1).
class ExactResidual {
 public:
  using Column = std::vector<long double>;

  explicit ExactResidual(const Matrix& x) {
    const auto rows = static_cast<long double>(x.rows());
    for (Index j = 0; j < x.columns(); ++j) {
      Column& column = columns_.emplace_back(x.column(j).begin(), x.column(j).end());
      const long double mean = std::accumulate(column.begin(), column.end(), 0.0L) / rows;
      for (long double& value : column) value = (value - mean) / std::sqrt(rows - 1);
      norms_.push_back(std::sqrt(inner(column, column)));
    }
  }

  double best(Index k) const {
    Matrix sigma(std::ssize(columns_), std::ssize(columns_));
    for (Index j = 0; j < sigma.rows(); ++j) {
      for (Index i = 0; i < sigma.rows(); ++i) sigma(i, j) = static_cast<double>(inner(columns_[i], columns_[j]));
    }
    return exhaustive_optimum(sigma, k);
  }

  /// Returns the variance that z adds. A score that is lost in the rounding of z itself takes nothing away.
  double remove(Values z) {
    Column score(columns_[0].size());
    long double size = 0;
    for (std::size_t j = 0; j < z.size(); ++j) {
      add(score, z[j], columns_[j]);
      size += std::abs(z[j]) * norms_[j];
    }
    const long double added = inner(score, score);
    if (added <= 1e-22 * size * size) return 0;
    for (Column& column : columns_) add(column, -inner(column, score) / added, score);
    return static_cast<double>(added);
  }

 private:
  static long double inner(const Column& a, const Column& b) {
    return std::inner_product(a.begin(), a.end(), b.begin(), 0.0L);
  }
  static void add(Column& target, long double factor, const Column& a) {
    for (std::size_t i = 0; i < a.size(); ++i) target[i] += factor * a[i];
  }

  std::vector<Column> columns_;
  Column norms_;
};

struct Tally {
  Index bounds = 0;
  Index optimal = 0;
  Index refused = 0;
};

void judge(const Matrix& x, const FitOptions& options, const Result& result, Tally& tally) {
  ExactResidual residual(x);
  for (Index j = 0; j < std::ssize(result.components); ++j) {
    const Component& component = result.components[j];
    const double best = residual.best(for_component(options.cardinality, j, std::max<Index>(component.cardinality, 1)));
    const double added = residual.remove(to_dense(component.loading, x.columns()));
    EXPECT_GE(*component.upper_bound, best) << "component " << j + 1;
    EXPECT_TRUE(!component.proven_optimal || added >= best * (1 - 2e-6)) << added << " is not optimal, " << best;
    ++tally.bounds;
    tally.optimal += component.proven_optimal ? 1 : 0;
  }
}

void try_seed(Index seed, Tally& tally) {
  Draws draws(seed);
  const Index variables = 5 + draws.below(5);
  const Index samples = draws.one_in(3) ? 20 + draws.below(20) : 5 + draws.below(10);
  Matrix x = (draws.one_in(2) ? gaussian : correlated)(samples, variables, seed);
  for (Index flaws = 1 + draws.below(3); flaws > 0; --flaws) add_flaw(x, draws);
  const FitOptions options = draw_options(draws, variables);
  const Index storage = draws.below(4);
  const bool covariance = storage == 0;
  Matrix sigma = inner_gram(centred(x));
  scale(sigma.values(), 1 / static_cast<double>(samples - 1));
  if (storage == 1) {
    for (double& value : x.values()) value = static_cast<float>(value);
  }
  const Dataset data = covariance     ? spread(sigma, seed)
                       : storage == 1 ? spread(x, seed, ElementType::float32)
                       : storage == 2 ? spread_sparse(x, seed)
                                      : spread(x, seed);
  SCOPED_TRACE(testing::Message() << "seed " << seed << ", " << chosen_method(options).name << ", storage " << storage);
  try {
    judge(x, options, solve_dataset(data, options, {.covariance = covariance}, run_fit), tally);
  } catch (const InputError&) {
    ++tally.refused;
  } catch (const RunError& error) {
    ADD_FAILURE() << error.what();
  }
}

}  // namespace

TEST(Sceptic, NoBoundOnADegenerateMatrixIsFalse) {
  Index first = 0;
  Index count = 500;
  if (const char* seeds = std::getenv("SPCA_SEEDS")) {
    ASSERT_EQ(std::sscanf(seeds, "%ld,%ld", &first, &count), 2);
  }
  Tally tally;
  for (Index seed = first; seed < first + count; ++seed) try_seed(seed, tally);
  if (world().is_root())
    std::printf("%ld bounds, %ld optimal, %ld fits refused\n", tally.bounds, tally.optimal, tally.refused);
  // Bounds that say nothing would pass too.
  EXPECT_GE(tally.bounds, 2 * count);
  EXPECT_GE(tally.optimal, tally.bounds / 6);
}

}  // namespace spca::test
