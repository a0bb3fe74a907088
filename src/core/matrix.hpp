#pragma once

#include <algorithm>
#include <functional>
#include <span>
#include <tuple>
#include <vector>

#include "spca/core/types.hpp"

namespace spca {

using Vector = std::vector<double>;
using Indices = std::vector<Index>;
using Values = std::span<const double>;
using IndexSpan = std::span<const Index>;

/// A long one lies in huge pages where the system has them, which makes its first use several times as fast.
Vector zeros(Index count);

/// A small dense matrix held by one rank, column by column.
class Matrix {
 public:
  Matrix() = default;
  Matrix(Index rows, Index columns) : rows_(rows), columns_(columns), values_(zeros(rows * columns)) {}
  Matrix(Index rows, Index columns, Values values)
      : rows_(rows), columns_(columns), values_(values.begin(), values.begin() + rows * columns) {}
  explicit Matrix(Values column) : Matrix(std::ssize(column), 1, column) {}

  static Matrix taking(Index rows, Index columns, Vector values) {
    Matrix matrix;
    std::tie(matrix.rows_, matrix.columns_, matrix.values_) = std::tuple(rows, columns, std::move(values));
    return matrix;
  }

  Index rows() const { return rows_; }
  Index columns() const { return columns_; }
  double& operator()(Index row, Index column) { return values_[column * rows_ + row]; }
  double operator()(Index row, Index column) const { return values_[column * rows_ + row]; }
  std::span<double> column(Index j) { return std::span(values_).subspan(j * rows_, rows_); }
  Values column(Index j) const { return std::span(values_).subspan(j * rows_, rows_); }
  std::span<double> values() { return values_; }
  Values values() const { return values_; }
  double* data() { return values_.data(); }
  const double* data() const { return values_.data(); }

  void append(Values column);
  Matrix select_columns(IndexSpan chosen) const;
  /// The rows and columns `chosen` of a square matrix.
  Matrix principal(IndexSpan chosen) const;
  Matrix transposed() const;

 private:
  Index rows_ = 0;
  Index columns_ = 0;
  Vector values_;
};

/// A ← (A + Aᵀ) / 2.
void symmetrize(Matrix& a);
/// Copies the lower triangle to the upper.
void mirror_lower(Matrix& a);

// These loops give the same bits on every processor, so their results may steer all ranks.
double dot(Values a, Values b);
double norm(Values a);
double sum(Values a);
void scale(std::span<double> a, double factor);
/// aᵢ ← aᵢ · factorsᵢ. Without factors, nothing changes.
void scale_each(std::span<double> a, Values factors);
void add_scaled(std::span<double> target, double factor, Values a);
/// Returns the norm that `a` had. A zero vector stays zero.
double normalize(std::span<double> a);

inline double square(double value) { return value * value; }
inline Vector to_vector(Values values) { return {values.begin(), values.end()}; }

/// first, first + 1, ..., first + count - 1.
Indices index_range(Index count, Index first = 0);

template <class T>
std::vector<T> select(const std::vector<T>& values, IndexSpan positions) {
  std::vector<T> chosen;
  chosen.reserve(positions.size());
  for (const Index position : positions) chosen.push_back(values[position]);
  return chosen;
}

/// One field of each record, as a `Stored` if that is given.
template <class Stored = void, class Field>
auto column_of(const auto& records, Field field) {
  using Own = std::remove_cvref_t<decltype(std::invoke(field, *records.begin()))>;
  std::vector<std::conditional_t<std::is_void_v<Stored>, Own, Stored>> values;
  for (const auto& record : records) values.push_back(std::invoke(field, record));
  return values;
}

/// In an ascending set: where `member` is, or would be.
inline Index position_in(IndexSpan set, Index member) { return std::ranges::lower_bound(set, member) - set.begin(); }
/// The same for those of the `members` that the set has.
Indices positions_in(IndexSpan set, IndexSpan members);

/// Sorts and removes repeats.
void make_set(Indices& indices);

}  // namespace spca
