// Parts of AᵀA and AAᵀ, from the columns.
#include "matrix/gram_products.hpp"

#include <algorithm>
#include <cmath>

#include "core/thresholds.hpp"
#include "linalg/linear_algebra.hpp"
#include "matrix/packed_gram.hpp"
#include "matrix/screened_products.hpp"

namespace spca {
namespace {

Index columns_per_gather(Index samples) { return std::max<Index>(thresholds().gathered_values / samples, 8); }

// For each lane, a value under the k largest magnitudes in Aᵀx, or 0.
// No k-th largest product is under the least of k others. Only a rank that holds k of them can tell, since the
// floors are not worth a message.
Vector floors_from(const DataMatrix& a, const Matrix& x, const std::vector<SparseVector>& z, Index k) {
  Vector floors(x.columns(), HUGE_VAL);
  // Other storages are slow to give single products.
  const bool takes_part = !a.local().storage().is_sparse() && !a.local().storage().is_its_own_codes();
  std::vector<Entry> entries;
  for (Index l = 0; takes_part && l < x.columns(); ++l) {
    if (z[l].size() < k) continue;
    for (const Index i : z[l].indices) entries.push_back({i - a.partition().first(), l, 0});
  }
  if (!entries.empty()) {
    const Probe probe = a.local().probe(x);
    a.local().products(probe, entries);
    for (const Entry& entry : entries) {
      const bool is_noise = a.local().is_rounding_error(entry.column, 1e-5 * entry.value / probe.norms[entry.lane]);
      floors[entry.lane] = std::min(floors[entry.lane], is_noise ? 0 : std::abs(entry.value));
    }
  }
  for (double& floor : floors) floor = std::isfinite(floor) ? floor * (1 - 1e-4) : 0;
  return floors;
}

/// The owners send each rank its share of a block's rows, whose products it adds up.
Matrix gram_by_row_blocks(const DataMatrix& a, IndexSpan variables, Index height) {
  const Communicator& comm = a.comm();
  const Index order = std::ssize(variables);
  // The columns arrive in the order of their owners.
  Indices places = index_range(order);
  std::ranges::stable_sort(places, {}, [&](Index place) { return variables[place]; });
  const Indices local = a.partition().local(select(Indices(variables.begin(), variables.end()), places));
  Matrix sums;
  for (Index first = 0; first < a.samples(); first += height) {
    const Partition rows = Partition::even(comm, std::min(height, a.samples() - first));
    std::vector<Vector> outgoing(comm.size());
    for (int rank = 0; rank < comm.size(); ++rank)
      outgoing[rank].reserve((rows.start_of(rank + 1) - rows.start_of(rank)) * local.size());
    Vector column(rows.total());
    for (const Index j : local) {
      a.local().decode(j, column, first);
      for (int rank = 0; rank < comm.size(); ++rank)
        outgoing[rank].insert(outgoing[rank].end(), column.begin() + rows.start_of(rank),
                              column.begin() + rows.start_of(rank + 1));
    }
    Vector block = comm.size() == 1 ? std::move(outgoing[0]) : comm.alltoallv(outgoing);
    Matrix products = inner_gram(Matrix::taking(rows.count(), order, std::move(block)));
    if (first > 0) add_scaled(products.values(), 1, sums.values());
    sums = std::move(products);
  }
  comm.allreduce_sum(sums.values());
  if (std::ranges::is_sorted(places)) return sums;
  Matrix sigma(order, order);
  for (Index j = 0; j < order; ++j) {
    for (Index i = j; i < order; ++i) sigma(places[i], places[j]) = sigma(places[j], places[i]) = sums(i, j);
  }
  return sigma;
}

// Adds the very sparse of these columns to the lower triangle, and returns the others.
// A column is s − o·1, with s its weighted stored values, so it adds ssᵀ − o(s1ᵀ + 1sᵀ) + o²11ᵀ.
Indices add_sparse_outer_gram(const DataMatrix& a, Matrix& target, IndexSpan own) {
  if (!a.local().storage().is_sparse() || a.local().left().columns() > 0 || !a.local().row_factors().empty())
    return {own.begin(), own.end()};
  Indices dense;
  Vector shifts(a.samples());
  double offsets = 0;
  for (const Index variable : own) {
    const Index j = variable - a.partition().first();
    SparseVector s = a.local().storage().stored(j);
    // With so few entries, the mean is small beside the spread and nothing cancels.
    if (12 * s.size() > a.samples()) {
      dense.push_back(variable);
      continue;
    }
    scale(s.values, a.local().weights()[j]);
    const double offset = a.local().weights()[j] * a.local().centers()[j];
    offsets += square(offset);
    for (Index e = 0; e < s.size(); ++e) {
      shifts[s.indices[e]] += offset * s.values[e];
      const std::span<double> column = target.column(s.indices[e]);
      for (Index f = e; f < s.size(); ++f) column[s.indices[f]] += s.values[e] * s.values[f];
    }
  }
  for (Index j = 0; j < a.samples(); ++j) {
    for (Index i = j; i < a.samples(); ++i) target(i, j) += offsets - shifts[i] - shifts[j];
  }
  return dense;
}

class GramByPasses final : public GramOperator {
 public:
  std::shared_ptr<GramOperator> copy() const override { return std::make_shared<GramByPasses>(*this); }
  bool is_at_hand() const override { return false; }

  Matrix principal(const DataMatrix& a, IndexSpan variables) const override {
    constexpr Index kMostPackedBytes = Index{1} << 27;
    // Enough rows for BLAS to run at its full speed.
    constexpr Index kGatheredRows = 2048;
    const Storage& storage = a.local().storage();
    const Index order = std::ssize(variables);
    if (has_packed_gram(a) && storage.packed_bytes() * order <= kMostPackedBytes) {
      if (std::optional<Matrix> sigma = gram_of_packed(a, variables, *recent_)) return std::move(*sigma);
    }
    if (order <= columns_per_gather(a.samples())) return gram_by_row_blocks(a, variables, a.samples());
    if (order <= thresholds().gathered_values / kGatheredRows && !a.comm().allreduce_or(!storage.decodes_rows_alone()))
      return gram_by_row_blocks(a, variables, kGatheredRows);
    return cross_products(a, variables, variables);
  }

  std::vector<SparseVector> top_k_along(const DataMatrix& a, const Matrix& x, const std::vector<SparseVector>& z,
                                        Index k, Signs signs) const override {
    return top_products(a, x, k, signs, signs == Signs::any ? floors_from(a, x, z, k) : Vector());
  }

  std::vector<SparseVector> top_k_of_rows(const DataMatrix& a, IndexSpan rows, Index k) const override {
    return top_products(a, a.gather(rows), k);
  }

 private:
  std::shared_ptr<RecentProducts> recent_ = std::make_shared<RecentProducts>();
};

}  // namespace

Matrix cross_products(const DataMatrix& a, IndexSpan rows, IndexSpan columns) {
  Indices places;
  for (Index j = 0; j < std::ssize(rows); ++j) {
    if (a.partition().owns(rows[j])) places.push_back(j);
  }
  const Indices own = a.partition().owned(rows);
  const Index step = columns_per_gather(a.samples());
  Matrix result(std::ssize(rows), std::ssize(columns));
  for (Index first = 0; first < result.columns(); first += step) {
    const Matrix tile =
        a.transpose_times(a.gather(columns.subspan(first, std::min(step, result.columns() - first))), own);
    for (Index l = 0; l < tile.columns(); ++l) {
      for (Index j = 0; j < tile.rows(); ++j) result(places[j], first + l) = tile(j, l);
    }
  }
  a.comm().allreduce_sum(result.values());
  return result;
}

Matrix outer_gram(const DataMatrix& a, IndexSpan own) {
  const Index step = std::max<Index>(thresholds().gathered_values / a.samples(), 64);
  Matrix result(a.samples(), a.samples());
  const Indices dense = a.partition().local(add_sparse_outer_gram(a, result, own));
  for (Index first = 0; first < std::ssize(dense); first += step) {
    const Matrix block = a.local().decode(IndexSpan(dense).subspan(first, std::min(step, std::ssize(dense) - first)));
    add_lower_outer_gram(result.data(), result.rows(), block, block.columns());
  }
  mirror_lower(result);
  a.comm().allreduce_sum(result.values());
  return result;
}

std::shared_ptr<GramOperator> gram_by_passes() { return std::make_shared<GramByPasses>(); }

}  // namespace spca
