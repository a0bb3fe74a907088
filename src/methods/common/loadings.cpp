#include "methods/common/loadings.hpp"

#include <algorithm>
#include <cmath>

#include "core/ties.hpp"
#include "parallel/top_k.hpp"

namespace spca {
namespace {

template <class Keep>
SparseVector entries_where(const SparseVector& z, Keep&& keep) {
  SparseVector kept;
  for (Index j = 0; j < z.size(); ++j) {
    if (keep(z.indices[j], z.values[j])) kept.push_back(z.indices[j], z.values[j]);
  }
  return kept;
}

}  // namespace

double normalize(const Communicator& comm, SparseVector& z) {
  const double length = std::sqrt(comm.allreduce_sum(dot(z.values, z.values)));
  if (length > 0) scale(z.values, 1 / length);
  return length;
}

bool orient(const Communicator& comm, SparseVector& z) {
  const bool flip = comm.allreduce_sum(sum(top_k(comm, z, 1).values)) < 0;
  if (flip) scale(z.values, -1);
  return flip;
}

Index cardinality(const Communicator& comm, const SparseVector& z) {
  return comm.allreduce_sum(z.size() - std::ranges::count(z.values, 0.0));
}

double local_dot(const SparseVector& a, const SparseVector& b) {
  double total = 0;
  for (Index i = 0, j = 0; i < a.size(); ++i) {
    while (j < b.size() && b.indices[j] < a.indices[i]) ++j;
    if (j < b.size() && b.indices[j] == a.indices[i]) total += a.values[i] * b.values[j];
  }
  return total;
}

SparseVector combine(const SparseVector& a, double factor, const SparseVector& b) {
  SparseVector result;
  for (Index i = 0, j = 0; i < a.size() || j < b.size();) {
    const bool from_a = j == b.size() || (i < a.size() && a.indices[i] <= b.indices[j]);
    const bool from_b = i == a.size() || (j < b.size() && b.indices[j] <= a.indices[i]);
    result.push_back(from_a ? a.indices[i] : b.indices[j],
                     (from_a ? a.values[i] : 0) + (from_b ? factor * b.values[j] : 0));
    i += from_a ? 1 : 0;
    j += from_b ? 1 : 0;
  }
  return result;
}

SparseVector without_zeros(const SparseVector& z) {
  return entries_where(z, [](Index /*variable*/, double value) { return value != 0; });
}

SparseVector positive_part(const SparseVector& z) {
  return entries_where(z, [](Index /*variable*/, double value) { return value > 0; });
}

void soft_keep_top_k(const Communicator& comm, std::vector<SparseVector>& lists, Index k) {
  const Vector levels = kth_magnitudes(comm, lists, k + 1);
  const Vector largest = kth_magnitudes(comm, lists, 1);
  keep_top_k(comm, lists, k);
  for (std::size_t l = 0; l < lists.size(); ++l) {
    if (!clearly_above(largest[l], levels[l])) continue;
    for (double& value : lists[l].values) {
      value = clearly_above(std::abs(value), levels[l]) ? value - std::copysign(levels[l], value) : 0;
    }
  }
}

double explained(const DataMatrix& a, const SparseVector& z) { return square(norm(a.times(z))); }

Vector direction_of(const DataMatrix& a, const SparseVector& z) {
  Vector x = a.times(z);
  normalize(x);
  return x;
}

SparseVector loading_along(const DataMatrix& a, Values x, IndexSpan own) {
  SparseVector z = entries_where(a.transpose_times(x, own), [&](Index variable, double product) {
    return !a.local().is_rounding_error(variable - a.partition().first(), product);
  });
  normalize(a.comm(), z);
  return z;
}

Vector own_variances(const DataMatrix& a) {
  Vector squares = a.local().norms();
  for (double& value : squares) value *= value;
  return squares;
}

}  // namespace spca
