#include "core/matrix.hpp"

#include <array>
#include <cmath>
#include <numeric>
#include "core/buffer.hpp"

namespace spca {

Vector zeros(Index count) {
  Vector values;
  values.reserve(count);
  ask_for_huge_pages(values.data(), count * Index{sizeof(double)});
  values.resize(count);
  return values;
}
namespace {

/// Visits each entry below the diagonal with its mirror image, in tiles that stay in the cache.
template <class Visit>
void for_each_pair(Matrix& a, Visit visit) {
  constexpr Index kTile = 32;
  for (Index left = 0; left < a.rows(); left += kTile) {
    for (Index top = left; top < a.rows(); top += kTile) {
      for (Index j = left; j < std::min(left + kTile, a.rows()); ++j) {
        for (Index i = std::max(top, j + 1); i < std::min(top + kTile, a.rows()); ++i) visit(a(i, j), a(j, i));
      }
    }
  }
}

}  // namespace

void symmetrize(Matrix& a) {
  for_each_pair(a, [](double& lower, double& upper) { lower = upper = (lower + upper) / 2; });
}

void mirror_lower(Matrix& a) {
  for_each_pair(a, [](double lower, double& upper) { upper = lower; });
}

void Matrix::append(Values column) {
  rows_ = std::ssize(column);
  values_.insert(values_.end(), column.begin(), column.end());
  ++columns_;
}

Matrix Matrix::select_columns(IndexSpan chosen) const {
  Matrix result(rows_, std::ssize(chosen));
  for (Index j = 0; j < result.columns(); ++j) std::ranges::copy(column(chosen[j]), result.column(j).begin());
  return result;
}

Matrix Matrix::principal(IndexSpan chosen) const {
  const Index order = std::ssize(chosen);
  Matrix result(order, order);
  for (Index j = 0; j < order; ++j) {
    for (Index i = 0; i < order; ++i) result(i, j) = (*this)(chosen[i], chosen[j]);
  }
  return result;
}

Matrix Matrix::transposed() const {
  Matrix result(columns_, rows_);
  for (Index j = 0; j < columns_; ++j) {
    for (Index i = 0; i < rows_; ++i) result(j, i) = (*this)(i, j);
  }
  return result;
}

double dot(Values a, Values b) {
  std::array<double, 4> partial{};
  std::size_t i = 0;
  for (; i + 4 <= a.size(); i += 4) {
    for (std::size_t j = 0; j < 4; ++j) partial[j] += a[i + j] * b[i + j];
  }
  for (; i < a.size(); ++i) partial[0] += a[i] * b[i];
  return sum(partial);
}

double norm(Values a) { return std::sqrt(dot(a, a)); }

double sum(Values a) { return std::accumulate(a.begin(), a.end(), 0.0); }

void scale(std::span<double> a, double factor) {
  for (double& value : a) value *= factor;
}

void scale_each(std::span<double> a, Values factors) {
  for (std::size_t i = 0; i < factors.size(); ++i) a[i] *= factors[i];
}

void add_scaled(std::span<double> target, double factor, Values a) {
  for (std::size_t i = 0; i < a.size(); ++i) target[i] += factor * a[i];
}

double normalize(std::span<double> a) {
  const double length = norm(a);
  if (length > 0) scale(a, 1 / length);
  return length;
}

Indices index_range(Index count, Index first) {
  Indices indices(count);
  std::iota(indices.begin(), indices.end(), first);
  return indices;
}

void make_set(Indices& indices) {
  std::ranges::sort(indices);
  indices.erase(std::unique(indices.begin(), indices.end()), indices.end());
}

Indices positions_in(IndexSpan set, IndexSpan members) {
  Indices positions;
  for (const Index member : members) {
    if (const Index at = position_in(set, member); at < std::ssize(set) && set[at] == member) positions.push_back(at);
  }
  return positions;
}

}  // namespace spca
