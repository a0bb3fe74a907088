// The members of DataMatrix that give parts of AᵀA and AAᵀ.
#include <algorithm>
#include <cmath>

#include "core/thresholds.hpp"
#include "linalg/linear_algebra.hpp"
#include "matrix/data_matrix.hpp"
#include "parallel/top_k.hpp"

namespace spca {
namespace {

constexpr Index kGatheredRows = 2048;

Index columns_per_gather(Index samples) { return std::max<Index>(thresholds().gathered_values / samples, 8); }

}  // namespace

std::vector<SparseVector> DataMatrix::top_k_along(const Matrix& x, const std::vector<SparseVector>& z, Index k,
                                                  Signs signs) const {
  if (!gram_) return signs == Signs::any ? top_k_above(x, k, signs, floors_from(x, z, k)) : top_k(x, k, signs);
  std::vector<SparseVector> whole(z.size());
  const std::vector<SparseVector> pieces = comm_.allgatherv(z);
  for (std::size_t p = 0; p < pieces.size(); ++p) {
    for (Index j = 0; j < pieces[p].size(); ++j)
      whole[p % z.size()].push_back(pieces[p].indices[j], pieces[p].values[j]);
  }
  // A pass shares each column among its lanes, so it is the quicker way for a z that is not sparse.
  const Index most_nonzeros = std::max<Index>(64, samples() / 4);
  Vector lengths;
  for (Index l = 0; l < x.columns(); ++l) {
    lengths.push_back(norm(x.column(l)));
    const double length = whole[l].size() <= most_nonzeros ? gram_->resolved_length(whole[l]) : 0;
    if (length > 0) {
      scale(whole[l].values, lengths[l] / length);
    } else {
      whole[l] = {};
    }
  }
  return top_k_by_gram(x, whole, lengths, k, signs);
}

std::vector<SparseVector> DataMatrix::top_k_of_rows(IndexSpan rows, Index k) const {
  if (!gram_) return top_k(gather(rows), k);
  std::vector<SparseVector> units;
  Vector lengths;
  for (const Index row : rows) {
    units.push_back(std::ranges::binary_search(gram_->unresolved(), row) ? SparseVector() : SparseVector{{row}, {1}});
    lengths.push_back(gram_->norm_of(row));
  }
  return top_k_by_gram(gram_->unresolved().empty() ? Matrix() : gather(rows), units, lengths, k, Signs::any);
}

std::vector<SparseVector> DataMatrix::top_k_by_gram(const Matrix& x, const std::vector<SparseVector>& z, Values lengths,
                                                    Index k, Signs signs) const {
  const Index first = partition_.first();
  const Indices unresolved = partition_.owned(gram_->unresolved());
  const Matrix unresolved_products = unresolved.empty() ? Matrix() : transpose_times(x, unresolved);
  std::vector<SparseVector> lists(z.size());
  Indices by_pass;
  Vector products(columns_.count());
  for (Index l = 0; l < std::ssize(z); ++l) {
    if (z[l].size() == 0) {
      by_pass.push_back(l);
      continue;
    }
    gram_->times(z[l], first, products);
    for (Index j = 0; j < std::ssize(unresolved); ++j) products[unresolved[j] - first] = unresolved_products(j, l);
    Candidates candidates(k);
    double floor = 0;
    for (Index i = 0; i < std::ssize(products); ++i) {
      if (std::abs(products[i]) <= floor || (signs == Signs::nonnegative && products[i] < 0)) continue;
      if (!columns_.is_rounding_error(i, products[i] / lengths[l])) candidates.offer(first + i, products[i]);
      floor = candidates.floor();
    }
    lists[l] = candidates.take();
  }
  keep_top_k(comm_, lists, k);
  if (by_pass.empty()) return lists;
  std::vector<SparseVector> passed = top_k(x.select_columns(by_pass), k, signs);
  for (std::size_t j = 0; j < passed.size(); ++j) lists[by_pass[j]] = std::move(passed[j]);
  return lists;
}

Matrix DataMatrix::gram(IndexSpan variables) const {
  constexpr Index kMostPackedBytes = Index{1} << 27;
  if (gram_) return gram_by_look_up(variables);
  const Index packed = columns_.storage().packed_bytes();
  if (packed < samples() && columns_.row_factors().empty() && packed * std::ssize(variables) <= kMostPackedBytes) {
    if (std::optional<Matrix> sigma = gram_of_packed(variables)) return std::move(*sigma);
  }
  if (std::ssize(variables) <= columns_per_gather(samples())) {
    const Matrix block = gather(variables);
    return comm_.from_root([&] { return inner_gram(block); });
  }
  if (std::ssize(variables) <= thresholds().gathered_values / kGatheredRows &&
      !comm_.allreduce_or(!columns_.storage().decodes_rows_alone()))
    return gram_by_row_blocks(variables);
  return cross_products(variables, variables);
}

Matrix DataMatrix::gram_by_look_up(IndexSpan variables) const {
  Matrix sigma = gram_->principal(variables);
  Indices places;
  Indices unresolved;
  for (Index j = 0; j < sigma.rows(); ++j) {
    if (!std::ranges::binary_search(gram_->unresolved(), variables[j])) continue;
    places.push_back(j);
    unresolved.push_back(variables[j]);
  }
  if (unresolved.empty()) return sigma;
  const Matrix measured = cross_products(variables, unresolved);
  for (Index l = 0; l < measured.columns(); ++l) {
    for (Index i = 0; i < sigma.rows(); ++i) sigma(i, places[l]) = sigma(places[l], i) = measured(i, l);
  }
  return sigma;
}

// Before deflation a column is w·c + o·1, with c its values less their mean. With Q = AᵀU,
// Σ = W CᵀC W + p·ooᵀ − QVᵀ − VQᵀ − V UᵀU Vᵀ. The ranks share the tiles of CᵀC evenly, wherever the variables lie.
std::optional<Matrix> DataMatrix::gram_of_packed(IndexSpan variables) const {
  constexpr double kLeastShareLeft = 1e-2;
  const Storage& storage = columns_.storage();
  const Matrix& u = columns_.left();
  const Index order = std::ssize(variables);
  const Index deflations = u.columns();
  Indices own_places = index_range(order);
  std::erase_if(own_places, [&](Index place) { return !partition_.owns(variables[place]); });
  const Indices own = partition_.owned(variables);
  const Indices local = to_local(own);
  const auto has_unresolved = [&](Index j) {
    return columns_.norms()[j] > 0 && columns_.norms()[j] < kLeastShareLeft * columns_.undeflated_norms()[j];
  };
  if (comm_.allreduce_or(std::ranges::any_of(local, has_unresolved))) return std::nullopt;

  // For each variable: w, o, and its rows of Q and V.
  const Matrix own_q = deflations > 0 ? transpose_times(u, own) : Matrix();
  Matrix facts(order, 2 + 2 * deflations);
  for (std::size_t i = 0; i < local.size(); ++i) {
    const Index j = local[i];
    facts(own_places[i], 0) = columns_.weights()[j];
    facts(own_places[i], 1) = columns_.weights()[j] * (storage.moments(j).mean - columns_.centers()[j]);
    for (Index d = 0; d < deflations; ++d) {
      facts(own_places[i], 2 + d) = own_q(static_cast<Index>(i), d);
      facts(own_places[i], 2 + deflations + d) = columns_.right(d)[j];
    }
  }
  comm_.allreduce_sum(facts.values());
  Bytes all;
  for (const Bytes& piece : comm_.allgatherv(std::vector{storage.packed(local)})) all += piece;
  const Indices places = comm_.allgatherv(own_places);
  const auto is_mine = [&](Index i, Index j) { return i >= j && j % comm_.size() == comm_.rank(); };
  const Matrix products = storage.packed_products(all, all, is_mine);

  // With H = Q + V UᵀU / 2, the deflations take away HVᵀ + VHᵀ.
  const Matrix v = facts.select_columns(index_range(deflations, 2 + deflations)).transposed();
  Matrix h = facts.select_columns(index_range(deflations, 2)).transposed();
  if (deflations > 0) add_scaled(h.values(), 0.5, multiply(inner_gram(u), v).values());
  Matrix sigma(order, order);
  for (Index j = comm_.rank(); j < order; j += comm_.size()) {
    for (Index i = j; i < order; ++i) {
      const Index s = places[i];
      const Index t = places[j];
      double entry =
          facts(s, 0) * facts(t, 0) * products(i, j) + static_cast<double>(samples()) * facts(s, 1) * facts(t, 1);
      if (deflations > 0) entry -= dot(h.column(s), v.column(t)) + dot(v.column(s), h.column(t));
      sigma(s, t) = sigma(t, s) = entry;
    }
  }
  comm_.allreduce_sum(sigma.values());
  return sigma;
}

Matrix DataMatrix::gram_by_row_blocks(IndexSpan variables) const {
  const Index order = std::ssize(variables);
  Matrix sigma(order, order);
  Matrix block;
  for (Index first = 0; first < samples(); first += kGatheredRows) {
    const Index rows = std::min(kGatheredRows, samples() - first);
    if (block.rows() != rows) block = Matrix(rows, order);
    for (Index j = 0; j < order; ++j) {
      if (partition_.owns(variables[j])) {
        columns_.decode(variables[j] - partition_.first(), block.column(j), first);
      } else {
        std::ranges::fill(block.column(j), 0);
      }
    }
    comm_.allreduce_sum(block.values());
    if (comm_.is_root()) add_scaled(sigma.values(), 1, inner_gram(block).values());
  }
  comm_.bcast_values(sigma.values());
  return sigma;
}

Matrix DataMatrix::cross_products(IndexSpan rows, IndexSpan columns) const {
  Indices places;
  for (Index j = 0; j < std::ssize(rows); ++j) {
    if (partition_.owns(rows[j])) places.push_back(j);
  }
  const Indices own = partition_.owned(rows);
  const Index step = columns_per_gather(samples());
  Matrix result(std::ssize(rows), std::ssize(columns));
  for (Index first = 0; first < result.columns(); first += step) {
    const Matrix tile = transpose_times(gather(columns.subspan(first, std::min(step, result.columns() - first))), own);
    for (Index l = 0; l < tile.columns(); ++l) {
      for (Index j = 0; j < tile.rows(); ++j) result(places[j], first + l) = tile(j, l);
    }
  }
  comm_.allreduce_sum(result.values());
  return result;
}

// A column is s − o·1, with s its weighted stored values, so it adds ssᵀ − o(s1ᵀ + 1sᵀ) + o²11ᵀ.
Indices DataMatrix::add_sparse_outer_gram(Matrix& target, IndexSpan own) const {
  if (!columns_.storage().is_sparse() || columns_.left().columns() > 0 || !columns_.row_factors().empty())
    return {own.begin(), own.end()};
  Indices dense;
  Vector shifts(samples());
  double offsets = 0;
  for (const Index variable : own) {
    const Index j = variable - partition_.first();
    SparseVector s = columns_.storage().stored(j);
    // With so few entries, the mean is small beside the spread and nothing cancels.
    if (12 * s.size() > samples()) {
      dense.push_back(variable);
      continue;
    }
    scale(s.values, columns_.weights()[j]);
    const double offset = columns_.weights()[j] * columns_.centers()[j];
    offsets += square(offset);
    for (Index e = 0; e < s.size(); ++e) {
      shifts[s.indices[e]] += offset * s.values[e];
      const std::span<double> column = target.column(s.indices[e]);
      for (Index f = e; f < s.size(); ++f) column[s.indices[f]] += s.values[e] * s.values[f];
    }
  }
  for (Index j = 0; j < samples(); ++j) {
    for (Index i = j; i < samples(); ++i) target(i, j) += offsets - shifts[i] - shifts[j];
  }
  return dense;
}

Matrix DataMatrix::outer_gram(IndexSpan own) const {
  const Index step = std::max<Index>(thresholds().gathered_values / samples(), 64);
  Matrix result(samples(), samples());
  const Indices dense = add_sparse_outer_gram(result, own);
  for (Index first = 0; first < std::ssize(dense); first += step) {
    const Matrix block = own_columns(IndexSpan(dense).subspan(first, std::min(step, std::ssize(dense) - first)));
    add_lower_outer_gram(result, block, block.columns());
  }
  mirror_lower(result);
  comm_.allreduce_sum(result.values());
  return result;
}

}  // namespace spca
