#include "storage/sparse_storage.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

namespace spca {

SparseStorage::SparseStorage(Index rows, Index columns, std::deque<Triplet> entries)
    : Storage(rows, columns),
      own_(std::make_shared<Arrays>(
          Arrays{Indices(columns + 1), Buffer(4 * std::ssize(entries)), Buffer(8 * std::ssize(entries))})) {
  for (const Triplet& entry : entries) ++own_->starts[entry.column + 1];
  std::partial_sum(own_->starts.begin(), own_->starts.end(), own_->starts.begin());
  for (Indices next = own_->starts; !entries.empty(); entries.pop_front()) {
    const Index place = next[entries.front().column]++;
    own_->rows.as<std::int32_t>()[place] = entries.front().row;
    own_->values.as<double>()[place] = entries.front().value;
  }
  view_ = {own_->starts.data(), own_->rows.as<std::int32_t>(), own_->values.as<void>(), ElementType::float64, rows, 0};
  sort_and_merge();
  narrow_if_exact();
}

void SparseStorage::sort_and_merge() {
  using Pair = std::pair<std::int32_t, double>;
  auto* row_of = own_->rows.as<std::int32_t>();
  auto* values = own_->values.as<double>();
  std::vector<Pair> column;
  Index kept = 0;
  for (Index j = 0; j < columns(); ++j) {
    column.clear();
    for (Index place = own_->starts[j]; place < own_->starts[j + 1]; ++place)
      column.emplace_back(row_of[place], values[place]);
    if (!std::ranges::is_sorted(column, {}, &Pair::first)) std::ranges::stable_sort(column, {}, &Pair::first);
    own_->starts[j] = kept;
    for (std::size_t i = 0; i < column.size();) {
      row_of[kept] = column[i].first;
      for (values[kept] = 0; i < column.size() && column[i].first == row_of[kept]; ++i)
        values[kept] += column[i].second;
      kept += values[kept] != 0 ? 1 : 0;
    }
  }
  own_->starts.back() = view_.size = kept;
}

void SparseStorage::narrow_if_exact() {
  const Values values(own_->values.as<double>(), stored_values());
  const auto is_exact = [](double v) {
    return std::abs(v) <= std::numeric_limits<float>::max() && static_cast<float>(v) == v;
  };
  if (!std::ranges::all_of(values, is_exact)) return;
  Buffer floats(4 * stored_values());
  std::ranges::transform(values, floats.as<float>(), [](double v) { return static_cast<float>(v); });
  own_->values = std::move(floats);
  view_.values = own_->values.as<void>();
  view_.type = ElementType::float32;
}

double SparseStorage::value(Index column, Index place) const {
  const double stored = view_.type == ElementType::float32 ? static_cast<const float*>(view_.values)[place]
                                                           : static_cast<const double*>(view_.values)[place];
  return std::isnan(stored) && !fillers_.empty() ? fillers_[column] : stored;
}

SparseVector SparseStorage::stored(Index column) const {
  const Index first = view_.starts[column];
  const Index count = view_.starts[column + 1] - first;
  SparseVector entries{Indices(count), Vector(count)};
  for (Index i = 0; i < count; ++i) {
    entries.indices[i] = view_.row_of[first + i];
    entries.values[i] = value(column, first + i);
  }
  return entries;
}

std::shared_ptr<const Storage> SparseStorage::filled(Vector fillers) const {
  auto reader = std::make_shared<SparseStorage>(view_, columns(), own_);
  reader->fillers_ = std::move(fillers);
  reader->view_.fillers = reader->fillers_.data();
  return reader;
}

std::shared_ptr<const Storage> SparseStorage::with_rows(IndexSpan rows) const {
  std::vector<std::int32_t> new_rows(this->rows(), -1);
  for (std::size_t i = 0; i < rows.size(); ++i) new_rows[rows[i]] = static_cast<std::int32_t>(i);
  std::deque<Triplet> entries;
  for (std::int32_t j = 0; j < columns(); ++j) {
    for (Index place = view_.starts[j]; place < view_.starts[j + 1]; ++place) {
      if (const std::int32_t row = new_rows[view_.row_of[place]]; row >= 0)
        entries.push_back({row, j, value(j, place)});
    }
  }
  return std::make_shared<SparseStorage>(std::ssize(rows), columns(), std::move(entries));
}

kernels::Moments SparseStorage::moments(Index column) const {
  const Index first = view_.starts[column];
  const Index last = view_.starts[column + 1];
  const auto zeros = static_cast<double>(rows() - (last - first));
  const double origin = zeros > 0 ? 0 : value(column, first);
  kernels::Moments result{origin, origin, 0, 0};
  for (Index place = first; place < last; ++place) {
    result = {std::min(result.minimum, value(column, place)), std::max(result.maximum, value(column, place)),
              result.mean + (value(column, place) - origin), 0};
  }
  result.mean = origin + result.mean / static_cast<double>(rows());
  const double range = result.maximum - result.minimum;
  if (!(range > 0)) return result;
  const double inverse = 1 / range;
  double squares = zeros > 0 ? zeros * square(result.mean * inverse) : 0;
  for (Index place = first; place < last; ++place) squares += square((value(column, place) - result.mean) * inverse);
  result.deviation = range * std::sqrt(squares);
  return result;
}

void SparseStorage::decode(Index column, double center, double* out) const {
  decode_rows(column, center, 0, {out, static_cast<std::size_t>(rows())});
}

void SparseStorage::decode_rows(Index column, double center, Index first_row, std::span<double> out) const {
  std::ranges::fill(out, 0 - center);
  const std::int32_t* end = view_.row_of + view_.starts[column + 1];
  for (const std::int32_t* row = std::lower_bound(view_.row_of + view_.starts[column], end, first_row);
       row != end && *row < first_row + std::ssize(out); ++row)
    out[*row - first_row] = value(column, row - view_.row_of) - center;
}

void SparseStorage::dots(const Probe& probe, const double* centers, IndexSpan columns, double* tile) const {
  if (probe.is_batch())
    return kernels::sparse_batch_dots(view_, centers, columns, probe.by_sample, probe.sums.data(), tile);
  for (Index l = 0; l < probe.lanes; ++l) {
    kernels::sparse_dots(view_, centers, columns, probe.by_lane.data(l), probe.sums[l], tile + l, probe.lanes);
  }
}

void SparseStorage::products(const Probe& probe, const double* centers, std::span<Entry> entries) const {
  for (Entry& entry : entries) {
    kernels::sparse_dots(view_, centers, {&entry.column, 1}, probe.by_lane.data(entry.lane), probe.sums[entry.lane],
                         &entry.value, 1);
  }
}

void SparseStorage::add(const double* centers, std::span<const Entry> entries, const Panel& y, double* offsets) const {
  kernels::sparse_add(view_, centers, entries, y, offsets);
}

}  // namespace spca
