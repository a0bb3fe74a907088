// Parts of AᵀA and AAᵀ, from the columns.
#include "matrix/gram_products.hpp"

#include <algorithm>
#include <cmath>

#include "core/checks.hpp"
#include "core/thresholds.hpp"
#include "linalg/linear_algebra.hpp"
#include "matrix/packed_gram.hpp"
#include "matrix/screened_products.hpp"
#include "matrix/sparse_gram_sum.hpp"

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
  Matrix block;
  Vector outgoing;
  std::optional<SparseGramSum> sparse;
  for (Index first = 0; first < a.samples(); first += height) {
    const Partition rows = Partition::even(comm, std::min(height, a.samples() - first));
    if (block.rows() != rows.count() || first == 0) block = Matrix(rows.count(), order);
    if (comm.size() == 1) {
      for (Index j = 0; j < order; ++j) a.local().decode(local[j], block.column(j), first);
    } else {
      const Index count = std::ssize(local);
      const auto share_of = [&](int rank) { return rows.start_of(rank + 1) - rows.start_of(rank); };
      outgoing.resize(rows.total() * count);
      Vector column(rows.total());
      std::vector<int> counts;
      for (int rank = 0; rank < comm.size(); ++rank) counts.push_back(narrow<int>(share_of(rank) * count));
      for (Index j = 0; j < count; ++j) {
        a.local().decode(local[j], column, first);
        for (int rank = 0; rank < comm.size(); ++rank) {
          std::copy_n(column.begin() + rows.start_of(rank), share_of(rank),
                      outgoing.begin() + rows.start_of(rank) * count + j * share_of(rank));
        }
      }
      comm.transport().alltoallv(outgoing.data(), counts, sizeof(double), [&](Index) -> void* { return block.data(); });
    }
    if (first == 0 && height < a.samples() && block.rows() <= SparseGramSum::kRows && !sparse.emplace(block).pays())
      sparse.reset();
    if (first == 0 && !sparse) sums = Matrix(order, order);
    sparse ? sparse->add(block) : add_lower_inner_gram(sums, block);
  }
  if (sparse) sums = sparse->total();
  mirror_lower(sums);
  comm.allreduce_sum(sums.values());
  if (std::ranges::is_sorted(places)) return sums;
  Matrix sigma(order, order);
  for (Index j = 0; j < order; ++j) {
    for (Index i = j; i < order; ++i) sigma(places[i], places[j]) = sigma(places[j], places[i]) = sums(i, j);
  }
  return sigma;
}

// Adds the very sparse of these columns to a panel of AAᵀ, and returns the others.
// A column is s − o·1, with s its weighted stored values, so it adds ssᵀ − o(s1ᵀ + 1sᵀ) + o²11ᵀ.
Indices add_sparse_outer_panel(const DataMatrix& a, IndexSpan own, Index first, Matrix& panel) {
  if (!a.local().storage().is_sparse() || a.local().left().columns() > 0 || !a.local().row_factors().empty())
    return {own.begin(), own.end()};
  Indices dense;
  Vector shifts(panel.rows());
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
    for (Index& row : s.indices) row -= first;
    for (Index e = position_in(s.indices, 0); e < s.size(); ++e) {
      shifts[s.indices[e]] += offset * s.values[e];
      if (s.indices[e] >= panel.columns()) continue;
      const std::span<double> column = panel.column(s.indices[e]);
      for (Index f = e; f < s.size(); ++f) column[s.indices[f]] += s.values[e] * s.values[f];
    }
  }
  for (Index j = 0; j < panel.columns(); ++j) {
    for (Index i = j; i < panel.rows(); ++i) panel(i, j) += offsets - shifts[i] - shifts[j];
  }
  return dense;
}

/// Adds these columns' term of AAᵀ to the panel that begins at (first, first), on and below the diagonal.
void add_outer_panel(const DataMatrix& a, IndexSpan own, Index first, Matrix& panel) {
  const Index step = std::max<Index>(thresholds().gathered_values / panel.rows() / 2, 128);
  const Indices dense = a.partition().local(add_sparse_outer_panel(a, own, first, panel));
  Matrix block;
  for (Index done = 0; done < std::ssize(dense); done += step) {
    if (const Index count = std::min(step, std::ssize(dense) - done); count != block.columns())
      block = Matrix(panel.rows(), count);
    for (Index j = 0; j < block.columns(); ++j) a.local().decode(dense[done + j], block.column(j), first);
    add_lower_panel(panel, block, block);
  }
}

void for_each_column_by_passes(const DataMatrix& a, IndexSpan rows, IndexSpan own, const VisitColumn& visit) {
  const Index height = std::ssize(rows);
  const Index step = std::max<Index>(2 * thresholds().gathered_values / std::max<Index>(height, 1), 1);
  const Index lanes = lanes_per_pass(a);
  const Index most = -a.comm().allreduce_min(-std::ssize(own));
  for (Index first = 0; first < most; first += step) {
    const Index begin = std::min(first, std::ssize(own));
    const IndexSpan some = own.subspan(begin, std::min(step, std::ssize(own) - begin));
    Matrix tile(height, std::ssize(some));
    for (Index lane = 0; lane < height; lane += lanes) {
      const Matrix products = a.transpose_times(a.gather(rows.subspan(lane, std::min(lanes, height - lane))), some);
      for (Index i = 0; i < products.rows(); ++i) {
        for (Index l = 0; l < products.columns(); ++l) tile(lane + l, i) = products(i, l);
      }
    }
    for (Index i = 0; i < tile.columns(); ++i) visit(some[i], tile.column(i));
  }
}

bool packs(const DataMatrix& a, IndexSpan variables) {
  constexpr Index kMostPackedBytes = Index{1} << 27;
  return has_packed_gram(a) && a.local().storage().packed_bytes() * std::ssize(variables) <= kMostPackedBytes;
}

class GramByPasses final : public GramOperator {
 public:
  std::shared_ptr<GramOperator> copy() const override { return std::make_shared<GramByPasses>(*this); }
  bool is_at_hand() const override { return false; }

  Matrix principal(const DataMatrix& a, IndexSpan variables) const override {
    // Enough rows for BLAS to run at its full speed.
    constexpr Index kGatheredRows = 2048;
    const Index order = std::ssize(variables);
    if (packs(a, variables)) {
      if (std::optional<Matrix> sigma = gram_of_packed(a, variables, *recent_)) return std::move(*sigma);
    }
    if (order <= columns_per_gather(a.samples())) return gram_by_row_blocks(a, variables, a.samples());
    if (!a.comm().allreduce_or(!a.local().storage().decodes_rows_alone())) {
      // Where the order is large, each block costs a rank a visit to all its sums.
      const bool is_large = order > thresholds().gathered_values / kGatheredRows;
      return gram_by_row_blocks(a, variables, is_large ? SparseGramSum::kRows * a.comm().size() : kGatheredRows);
    }
    return cross_products(a, variables, variables);
  }

  void for_each_column(const DataMatrix& a, IndexSpan rows, IndexSpan own, const VisitColumn& visit) const override {
    if (!packs(a, rows) || !for_each_packed_column(a, rows, own, visit)) for_each_column_by_passes(a, rows, own, visit);
  }

  double flops_per_entry(const DataMatrix& a) const override {
    const auto stored = static_cast<double>(a.comm().allreduce_sum(a.local().storage().stored_values()));
    return 20 + stored / static_cast<double>(a.variables()) / (has_packed_gram(a) ? 10 : 1);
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
  Matrix result(a.samples(), a.samples());
  add_outer_panel(a, own, 0, result);
  mirror_lower(result);
  a.comm().allreduce_sum(result.values());
  return result;
}

CyclicMatrix outer_gram(const DataMatrix& a, const CyclicLayout& layout) {
  const Indices live = a.own_live();
  CyclicMatrix result(layout);
  result.add_sum([&](Index first, Matrix& panel) { add_outer_panel(a, live, first, panel); });
  return result;
}

CyclicMatrix inner_gram(const DataMatrix& a, const CyclicLayout& layout, IndexSpan variables) {
  const Index count = std::ssize(variables);
  if (a.comm().size() == 1 && count == layout.order()) return {layout, a.gram(variables)};
  CyclicMatrix result(layout);
  if (a.comm().size() == 1 || count * count <= 2 * thresholds().gathered_values) {
    const Matrix whole = a.gram(variables);
    for (Index j = 0; j < position_in(layout.own(), count); ++j)
      std::ranges::copy(whole.column(layout.own()[j]), result.own().column(j).begin());
    return result;
  }
  result.add_sum([&](Index first, Matrix& panel) {
    const IndexSpan rest = variables.subspan(std::min(first, count));
    const IndexSpan across = rest.first(std::min(panel.columns(), std::ssize(rest)));
    a.gram_operator().for_each_column(a, across, a.partition().owned(rest), [&](Index variable, Values entries) {
      const Index i = position_in(rest, variable);
      for (Index j = 0; j < std::ssize(entries); ++j) panel(i, j) = entries[j];
    });
  });
  return result;
}

CyclicMatrix smaller_gram(const DataMatrix& a, const CyclicLayout& layout) {
  return a.samples() < a.variables() ? outer_gram(a, layout) : inner_gram(a, layout, index_range(a.variables()));
}

std::shared_ptr<GramOperator> gram_by_passes() { return std::make_shared<GramByPasses>(); }

}  // namespace spca
