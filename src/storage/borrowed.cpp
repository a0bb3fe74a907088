#include "storage/borrowed.hpp"

#include <algorithm>
#include <limits>

#include "core/checks.hpp"
#include "storage/dense_storage.hpp"
#include "storage/sparse_storage.hpp"

namespace spca {
namespace {

struct RawValues {
  const void* data;
  ElementType type;
  Index size;
};

RawValues raw_values(const ValueArray& values) {
  const ElementType type =
      std::holds_alternative<std::span<const float>>(values) ? ElementType::float32 : ElementType::float64;
  return std::visit([&](auto span) { return RawValues{span.data(), type, std::ssize(span)}; }, values);
}

void check_shape(Index samples, Index variables) {
  constexpr Index kMost = std::numeric_limits<std::int32_t>::max();
  if (samples < 1 || samples > kMost || variables < 0 || variables > kMost)
    refuse("a rank's array cannot have {} samples and {} variables", samples, variables);
}

/// Returns whether the indices rise strictly within each line.
template <class T>
bool check_indices(const Indices& starts, std::span<const T> indices, Index limit) {
  bool rise = true;
  for (std::size_t line = 0; line + 1 < starts.size(); ++line) {
    for (Index place = starts[line]; place < starts[line + 1]; ++place) {
      if (indices[place] < 0 || indices[place] >= limit)
        refuse("entry {} of the sparse array has index {}, which is not in [0, {})", place, indices[place], limit);
      rise &= place == starts[line] || indices[place - 1] < indices[place];
    }
  }
  return rise;
}

template <class T, class V>
std::shared_ptr<const Storage> rearranged(const SparseArray& array, const Indices& starts, std::span<const T> indices,
                                          std::span<const V> values) {
  std::deque<Triplet> entries;
  for (std::int32_t line = 0; line + 1 < std::ssize(starts); ++line) {
    for (Index place = starts[line]; place < starts[line + 1]; ++place) {
      const auto other = static_cast<std::int32_t>(indices[place]);
      entries.push_back(array.order == Order::by_variable ? Triplet{other, line, values[place]}
                                                          : Triplet{line, other, values[place]});
    }
  }
  return std::make_shared<SparseStorage>(array.samples, array.variables, std::move(entries));
}

template <class T>
std::shared_ptr<const Storage> in_place(const SparseArray& array, Indices starts, std::span<const T> indices) {
  const RawValues values = raw_values(array.values);
  const auto own = std::make_shared<SparseStorage::Arrays>(SparseStorage::Arrays{std::move(starts)});
  kernels::SparseView view{own->starts.data(), nullptr, values.data, values.type, array.samples, own->starts.back()};
  if constexpr (std::is_same_v<T, std::int32_t>) {
    view.row_of = indices.data();
  } else {
    own->rows = Buffer(4 * view.size);
    std::copy_n(indices.begin(), view.size, own->rows.as<std::int32_t>());
    view.row_of = own->rows.as<std::int32_t>();
  }
  return std::make_shared<SparseStorage>(view, array.variables, own);
}

}  // namespace

Index checked_variables(const DenseArray& array) {
  const Index size = raw_values(array.values).size;
  if (array.samples < 1 || size % array.samples != 0)
    refuse("every rank must give the same number of samples, at least one, and whole columns");
  check_shape(array.samples, size / array.samples);
  return size / array.samples;
}

CheckedLines checked_lines(const SparseArray& array) {
  check_shape(array.samples, array.variables);
  const bool by_variable = array.order == Order::by_variable;
  const Index lines = by_variable ? array.variables : array.samples;
  const Indices starts = std::visit([](auto span) { return Indices(span.begin(), span.end()); }, array.starts);
  const auto check = [&](auto indices) {
    if (std::ssize(starts) != lines + 1 || starts[0] != 0 || !std::ranges::is_sorted(starts) ||
        starts.back() != std::ssize(indices) || std::ssize(indices) != raw_values(array.values).size) {
      refuse("a sparse array needs {} starts that rise from 0 to its number of values, and as many indices as values",
             lines + 1);
    }
    return check_indices(starts, indices, by_variable ? array.samples : array.variables);
  };
  return {starts, std::visit(check, array.indices)};
}

std::shared_ptr<const Storage> borrowed_storage(const DenseArray& array) {
  const RawValues values = raw_values(array.values);
  const Index variables = checked_variables(array);
  if (array.order == Order::by_variable) {
    const kernels::DenseView view{values.data, values.type, array.samples, array.samples, values.size};
    return std::make_shared<DenseStorage>(view, variables);
  }
  auto storage = std::make_shared<DenseStorage>(values.type, array.samples, variables);
  storage->put_rows(values.data, 0, array.samples, 0, variables);
  return storage;
}

std::shared_ptr<const Storage> borrowed_storage(const SparseArray& array) {
  CheckedLines lines = checked_lines(array);
  const auto borrow = [&](auto indices, auto values) {
    return array.order == Order::by_variable && lines.are_canonical ? in_place(array, std::move(lines.starts), indices)
                                                                    : rearranged(array, lines.starts, indices, values);
  };
  return std::visit(borrow, array.indices, array.values);
}

}  // namespace spca
