#include "storage/storage.hpp"

#include <cstring>

#include "linalg/linear_algebra.hpp"
#include "storage/dense_storage.hpp"
#include "storage/sparse_storage.hpp"

namespace spca {

Presence Storage::presence(Index column) const {
  Vector values = stored(column).values;
  Presence present{rows() - std::ssize(values)};
  if (present.count > 0) present.minimum = present.maximum = 0;
  std::erase_if(values, [](double value) { return std::isnan(value); });
  for (const double value : values) {
    present.nonzeros += value != 0 ? 1 : 0;
    present.minimum = std::min(present.minimum, value);
    present.maximum = std::max(present.maximum, value);
  }
  present.count += std::ssize(values);
  present.sum = sum(values);
  present.sum_of_squares = dot(values, values);
  return present;
}

std::shared_ptr<const Storage> Storage::with_columns(IndexSpan columns) const {
  if (is_sparse()) {
    std::deque<Triplet> entries;
    for (std::int32_t j = 0; j < std::ssize(columns); ++j) {
      const SparseVector column = stored(columns[j]);
      for (Index i = 0; i < column.size(); ++i)
        entries.push_back({static_cast<std::int32_t>(column.indices[i]), j, column.values[i]});
    }
    return std::make_shared<SparseStorage>(rows(), std::ssize(columns), std::move(entries));
  }
  const auto part = std::make_shared<DenseStorage>(type(), rows(), std::ssize(columns));
  Vector whole(rows());
  visit_type(type(), [&]<class T>(T /*zero*/) {
    for (Index j = 0; j < std::ssize(columns); ++j) {
      decode(columns[j], 0, whole.data());
      std::ranges::transform(whole, part->column<T>(j), [](double value) { return static_cast<T>(value); });
    }
  });
  return part;
}

std::shared_ptr<const Storage> Storage::shuffled(Shuffle& shuffle, Index rows) const {
  const auto for_each_value = [&](const auto& put) {
    for (Index j = 0; j < columns(); ++j) {
      Vector values = stored(j).values;
      std::erase(values, 0.0);
      const Indices places = shuffle.places(j, std::ssize(values));
      for (std::size_t i = 0; i < values.size(); ++i) {
        if (places[i] < rows) put(places[i], j, values[i]);
      }
    }
  };
  if (is_sparse()) {
    std::deque<Triplet> entries;
    for_each_value([&](Index row, Index column, double value) {
      entries.push_back({static_cast<std::int32_t>(row), static_cast<std::int32_t>(column), value});
    });
    return std::make_shared<SparseStorage>(rows, columns(), std::move(entries));
  }
  const auto copy = std::make_shared<DenseStorage>(type(), rows, columns());
  visit_type(type(), [&]<class T>(T /*zero*/) {
    for_each_value(
        [&](Index row, Index column, double value) { copy->column<T>(column)[row] = static_cast<T>(value); });
  });
  return copy;
}

Bytes Storage::packed(IndexSpan columns) const {
  Bytes bytes;
  Vector centred(rows());
  for (const Index column : columns) {
    decode(column, moments(column).mean, centred.data());
    bytes.append(reinterpret_cast<const char*>(centred.data()), packed_bytes());
  }
  return bytes;
}

Matrix Storage::packed_products(std::string_view left, std::string_view right,
                                const std::function<bool(Index, Index)>& /*is_wanted*/) const {
  const auto unpacked = [&](std::string_view bytes) {
    Matrix columns(rows(), std::ssize(bytes) / packed_bytes());
    if (!bytes.empty()) std::memcpy(columns.data(), bytes.data(), bytes.size());
    return columns;
  };
  return transpose_multiply(unpacked(left), unpacked(right));
}

Bytes Storage::exported(Index column) const {
  const SparseVector entries = stored(column);
  return is_sparse() ? pack(entries) : pack(entries.values);
}

}  // namespace spca
