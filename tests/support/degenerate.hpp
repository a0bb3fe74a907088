#pragma once

#include <cmath>
#include <numeric>

#include "support/fixtures.hpp"

// Degenerate matrices from a seed, and their truth in extended precision.
namespace spca::test {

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

  Matrix covariance() const {
    Matrix sigma(std::ssize(columns_), std::ssize(columns_));
    for (Index j = 0; j < sigma.rows(); ++j) {
      for (Index i = 0; i < sigma.rows(); ++i) sigma(i, j) = static_cast<double>(inner(columns_[i], columns_[j]));
    }
    return sigma;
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

/// Of 5 to 9 variables, with one to three flaws.
Matrix draw_matrix(Draws& draws, Index seed);

struct DrawnData {
  Dataset data;
  Preprocessing preprocessing;
};

/// x in some storage, or its covariance. It is rounded if the storage is of floats.
DrawnData draw_storage(Draws& draws, Matrix& x, Index seed);

/// The first `count`, unless SPCA_SEEDS=FIRST,COUNT says otherwise.
Indices seeds_to_try(Index count);

}  // namespace spca::test
