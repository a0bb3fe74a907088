#include "matrix/known_gram.hpp"

#include <algorithm>
#include <cmath>

#include "kernels/combination.hpp"

namespace spca {
namespace {

/// Σ is not used for a vector whose parts are more than this many times as long as it is.
constexpr double kMostCancellation = 100;

double sparse_dot(const SparseVector& z, Values dense) {
  double total = 0;
  for (Index j = 0; j < z.size(); ++j) total += z.values[j] * dense[z.indices[j]];
  return total;
}

}  // namespace

KnownGram::KnownGram(Matrix correlation, Vector lengths)
    : correlation_(std::make_shared<const Matrix>(std::move(correlation))),
      lengths_(std::move(lengths)),
      sizes_(lengths_) {}

void KnownGram::subtract(Values l, Values r) {
  left_.append(l);
  right_.append(r);
}

void KnownGram::rescale(Values factors) {
  for (Index i = 0; i < std::ssize(factors); ++i) {
    lengths_[i] *= factors[i];
    sizes_[i] *= factors[i];
    for (Index d = 0; d < left_.columns(); ++d) {
      left_(i, d) *= factors[i];
      right_(i, d) *= factors[i];
    }
  }
}

void KnownGram::set_norms(Vector norms) {
  norms_ = std::move(norms);
  unresolved_.clear();
  for (Index i = 0; i < std::ssize(norms_); ++i) {
    if (norms_[i] == 0) {
      lengths_[i] = sizes_[i] = 0;
      for (Index d = 0; d < left_.columns(); ++d) left_(i, d) = right_(i, d) = 0;
    }
    sizes_[i] = std::max(sizes_[i], norms_[i]);
    if (sizes_[i] > kMostCancellation * norms_[i]) unresolved_.push_back(i);
  }
}

double KnownGram::resolved_length(const SparseVector& z) const {
  SparseVector stretched = z;
  double parts = 0;
  for (Index j = 0; j < z.size(); ++j) {
    stretched.values[j] *= lengths_[z.indices[j]];
    parts += std::abs(z.values[j]) * sizes_[z.indices[j]];
  }
  double form = 0;
  for (Index j = 0; j < z.size(); ++j)
    form += stretched.values[j] * sparse_dot(stretched, correlation_->column(z.indices[j]));
  for (Index d = 0; d < left_.columns(); ++d) form -= sparse_dot(z, left_.column(d)) * sparse_dot(z, right_.column(d));
  return form > square(parts / kMostCancellation) ? std::sqrt(form) : 0;
}

void KnownGram::times(const SparseVector& z, Index first, std::span<double> out) const {
  std::vector<kernels::Term> stretched;
  for (Index j = 0; j < z.size(); ++j)
    stretched.push_back({correlation_->column(z.indices[j]).data() + first, z.values[j] * lengths_[z.indices[j]]});
  std::vector<kernels::Term> deflations;
  for (Index d = 0; d < left_.columns(); ++d)
    deflations.push_back({left_.column(d).data() + first, -sparse_dot(z, right_.column(d))});
  std::ranges::fill(out, 0);
  kernels::add_combination(stretched, out);
  for (Index i = 0; i < std::ssize(out); ++i) out[i] *= lengths_[first + i];
  kernels::add_combination(deflations, out);
}

Matrix KnownGram::principal(IndexSpan variables) const {
  Matrix sigma = correlation_->principal(variables);
  const Index order = sigma.rows();
  Matrix left(order, left_.columns());
  for (Index d = 0; d < left.columns(); ++d) {
    for (Index i = 0; i < order; ++i) left(i, d) = left_(variables[i], d);
  }
  for (Index j = 0; j < order; ++j) {
    for (Index i = j; i < order; ++i) sigma(i, j) *= lengths_[variables[i]] * lengths_[variables[j]];
    for (Index d = 0; d < left.columns(); ++d)
      add_scaled(sigma.column(j).subspan(j), -right_(variables[j], d), left.column(d).subspan(j));
  }
  mirror_lower(sigma);
  return sigma;
}

}  // namespace spca
