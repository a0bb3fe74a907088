#include "matrix/local_columns.hpp"

#include <algorithm>

#include <utility>
#include "kernels/combination.hpp"
#include "kernels/tiles.hpp"

namespace spca {
namespace {

/// Below this share of its first norm, a downdated norm has lost digits and is measured afresh.
constexpr double kRemeasureBelow = 1e-2;
/// Below this share, what is left of a column is rounding error.
constexpr double kUsedUpBelow = 1e-10;

}  // namespace

LocalColumns::LocalColumns(std::shared_ptr<const Storage> storage, Vector centers, Vector weights, Vector norms,
                           Vector row_factors)
    : storage_(std::move(storage)),
      centers_(std::move(centers)),
      weights_(std::move(weights)),
      norms_(std::move(norms)),
      undeflated_norms_(norms_),
      row_factors_(std::move(row_factors)) {
  for (Index i = 0; i < count(); ++i) {
    if (norms_[i] == 0) kill(i);
  }
}

Index LocalColumns::tile_columns(const Probe& probe) const {
  constexpr Index kCacheBytes = Index{192} << 10;
  // Such a storage fetches each block's table and part of x once for a tile.
  if (storage_->is_blocked_by_rows()) return std::max<Index>(std::min(count(), (Index{1} << 17) / probe.width), 1);
  if (probe.is_batch()) return 48;
  const Index column_bytes = std::max<Index>(storage_->bytes() / std::max<Index>(count(), 1), 1);
  return std::clamp<Index>(kCacheBytes / column_bytes / 4 * 4, 4, 256);
}

void LocalColumns::dots(const Probe& probe, IndexSpan columns, double* tile) const {
  storage_->dots(probe, centers_.data(), columns, tile);
  weigh_and_deflate(probe, columns, tile);
}

void LocalColumns::products(const Probe& probe, std::span<Entry> entries) const {
  storage_->products(probe, centers_.data(), entries);
  weigh_and_deflate(probe, entries);
}

void LocalColumns::weigh_and_deflate(const Probe& probe, std::span<Entry> entries) const {
  for (Entry& entry : entries) entry.value *= weights_[entry.column];
  for (Index d = 0; d < left_.columns(); ++d) {
    for (Entry& entry : entries) entry.value -= right_[d][entry.column] * probe.deflation_products(entry.lane, d);
  }
}

void LocalColumns::weigh_and_deflate(const Probe& probe, IndexSpan columns, double* tile) const {
  kernels::scale_tile(tile, columns, probe.width, weights_.data());
  for (Index d = 0; d < left_.columns(); ++d) {
    kernels::subtract_outer(tile, columns, probe.width, right_[d].data(), probe.deflation_products.column(d).data());
  }
}

void LocalColumns::decode(Index column, std::span<double> out, Index first_row) const {
  if (std::ssize(out) == rows()) {
    storage_->decode(column, centers_[column], out.data());
  } else {
    storage_->decode_rows(column, centers_[column], first_row, out);
  }
  scale(out, weights_[column]);
  if (!row_factors_.empty()) scale_each(out, Values(row_factors_).subspan(first_row, out.size()));
  std::vector<kernels::Term> deflations;
  for (Index d = 0; d < left_.columns(); ++d)
    deflations.push_back({left_.column(d).data() + first_row, -right_[d][column]});
  kernels::add_combination(deflations, out);
}

Matrix LocalColumns::decode(IndexSpan columns) const {
  Matrix block(rows(), std::ssize(columns));
  for (Index j = 0; j < block.columns(); ++j) decode(columns[j], block.column(j));
  return block;
}

void LocalColumns::subtract(Values u, IndexSpan columns, Values values, Values products) {
  left_.append(u);
  right_.emplace_back(count());
  const Index last = left_.columns() - 1;
  const Matrix before = std::exchange(overlaps_, Matrix(last + 1, last + 1));
  for (Index d = 0; d <= last; ++d) {
    if (d < last) std::ranges::copy(before.column(d), overlaps_.column(d).begin());
    overlaps_(d, last) = overlaps_(last, d) = kernels::quick_dot(u, left_.column(d));
  }
  const double u_squared = dot(u, u);
  Vector remainder(rows());
  for (std::size_t j = 0; j < columns.size(); ++j) {
    const Index i = columns[j];
    if (norms_[i] == 0) continue;
    right_.back()[i] = values[j];
    // ‖a − vu‖² = ‖a‖² − 2v aᵀu + v²‖u‖²
    norms_[i] = std::sqrt(std::max(0.0, square(norms_[i]) + values[j] * (values[j] * u_squared - 2 * products[j])));
    if (norms_[i] >= kRemeasureBelow * undeflated_norms_[i]) continue;
    decode(i, remainder);
    norms_[i] = norm(remainder);
    if (norms_[i] < kUsedUpBelow * undeflated_norms_[i]) kill(i);
  }
}

void LocalColumns::project_out(Values u, Values products) {
  subtract(u, index_range(count()), products, products);
  ++projections_;
}

void LocalColumns::kill(Index column) {
  weights_[column] = 0;
  norms_[column] = 0;
  for (Vector& right : right_) right[column] = 0;
}

void LocalColumns::rescale(Values factors) {
  for (Index i = 0; i < count(); ++i) {
    weights_[i] *= factors[i];
    norms_[i] *= factors[i];
    undeflated_norms_[i] *= factors[i];
    for (Vector& right : right_) right[i] *= factors[i];
  }
}

LocalColumns::RowSample LocalColumns::sample(Indices rows) const {
  std::shared_ptr<const Storage> part = storage_->with_rows(rows);
  Vector norms;
  for (Index i = 0; i < count(); ++i) {
    const kernels::Moments moments = part->moments(i);
    norms.push_back(std::hypot(moments.deviation, std::sqrt(part->rows()) * (moments.mean - centers_[i])));
  }
  return {std::move(rows), std::move(part), std::move(norms)};
}

LocalColumns LocalColumns::restricted_to(const RowSample& sample) const {
  const double gain = std::sqrt(static_cast<double>(rows()) / static_cast<double>(sample.rows.size()));
  Vector weights = weights_;
  scale(weights, gain);
  Vector norms = sample.norms;
  for (Index i = 0; i < count(); ++i) norms[i] *= std::abs(weights[i]);
  LocalColumns part(sample.storage, centers_, std::move(weights), std::move(norms));
  if (count() == 0 || left_.columns() == 0) return part;

  Matrix left(part.rows(), left_.columns());
  for (Index d = 0; d < left.columns(); ++d) {
    for (Index i = 0; i < left.rows(); ++i) left(i, d) = gain * left_(sample.rows[i], d);
  }
  // One pass gives every aᵢᵀu before deflation; each deflation then changes the later ones by a known term.
  const Indices all = index_range(count());
  const Probe lanes = part.probe(left);
  Matrix first_products(lanes.width, count());
  part.dots(lanes, all, first_products.data());
  for (Index d = 0; d < left.columns(); ++d) {
    Vector products(count());
    for (Index i = 0; i < count(); ++i) products[i] = first_products(d, i);
    for (Index e = 0; e < d; ++e) add_scaled(products, -dot(left.column(e), left.column(d)), part.right_[e]);
    part.subtract(left.column(d), all, right_[d], products);
  }
  return part;
}

Bytes LocalColumns::exported_terms(Index column) const {
  Bytes terms = pack(centers_[column], weights_[column], norms_[column], undeflated_norms_[column]);
  for (const Vector& right : right_) terms += pack(right[column]);
  return terms;
}

LocalColumns LocalColumns::with_others(std::shared_ptr<const Storage> storage, const std::vector<Bytes>& terms) const {
  const Vector blank(terms.size());
  LocalColumns others(std::move(storage), blank, blank, blank, row_factors_);
  std::tie(others.left_, others.overlaps_, others.projections_) = std::tie(left_, overlaps_, projections_);
  others.right_.assign(right_.size(), blank);
  for (std::size_t j = 0; j < terms.size(); ++j) {
    Unpacker read(terms[j]);
    read(others.centers_[j], others.weights_[j], others.norms_[j], others.undeflated_norms_[j]);
    for (Vector& right : others.right_) read(right[j]);
  }
  return others;
}

LocalColumns::Sums::Sums(const LocalColumns& columns, Index lanes)
    : columns_(columns), sums_(columns.rows(), lanes), corrections_(lanes, 1 + columns.left_.columns()) {}

void LocalColumns::Sums::add(std::span<Entry> entries) {
  for (Index d = 0; d < columns_.left_.columns(); ++d) {
    for (const Entry& entry : entries)
      corrections_(entry.lane, 1 + d) += entry.value * columns_.right_[d][entry.column];
  }
  for (Entry& entry : entries) entry.value *= columns_.weights_[entry.column];
  columns_.storage_->add(columns_.centers_.data(), entries, sums_, corrections_.data());
}

void LocalColumns::Sums::reduce_scatter(const Communicator& comm, const Partition& owners) {
  comm.allreduce_sum(corrections_.values());
  comm.transport().reduce_scatter_sum(sums_.data(), sums_.stride(), owners.starts());
}

void LocalColumns::Sums::add_to(std::span<double> out, Index first) const {
  const Index rows = columns_.rows();
  for (Index l = first; l < std::min(sums_.count(), first + std::ssize(out) / rows); ++l) {
    const std::span<double> lane = out.subspan((l - first) * rows, rows);
    const double offset = corrections_(l, 0);
    if (columns_.row_factors_.empty()) {
      for (Index i = 0; i < rows; ++i) lane[i] += sums_.data(l)[i] + offset;
    } else {
      for (Index i = 0; i < rows; ++i) lane[i] += columns_.row_factors_[i] * (sums_.data(l)[i] + offset);
    }
    std::vector<kernels::Term> deflations;
    for (Index d = 0; d < columns_.left_.columns(); ++d) {
      if (corrections_(l, 1 + d) != 0) deflations.push_back({columns_.left_.column(d).data(), -corrections_(l, 1 + d)});
    }
    kernels::add_combination(deflations, lane);
  }
}

}  // namespace spca
