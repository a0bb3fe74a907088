#include "storage/dense_storage.hpp"

#include <algorithm>

namespace spca {
namespace {

/// Columns start on a cache line where that wastes at most an eighth.
Index column_stride(ElementType type, Index rows) {
  const Index per_line = 64 / element_bytes(type);
  return rows >= 8 * per_line ? round_up(rows, per_line) : rows;
}

}  // namespace

DenseStorage::DenseStorage(ElementType type, Index rows, Index columns) : Storage(rows, columns) {
  const Index stride = column_stride(type, rows);
  // Unsigned bytes also serve as codes.
  const Index size = stride * columns + (type == ElementType::uint8 ? kernels::kCoarseBlock : 0);
  buffer_ = std::make_shared<Buffer>(size * element_bytes(type));
  view_ = {buffer_->as<void>(), type, rows, stride, size};
}

DenseStorage::DenseStorage(const kernels::DenseView& view, Index columns, std::shared_ptr<Buffer> buffer)
    : Storage(view.rows, columns), view_(view), buffer_(std::move(buffer)) {}

std::shared_ptr<DenseStorage> DenseStorage::copy_of(const Matrix& columns) {
  auto storage = std::make_shared<DenseStorage>(ElementType::float64, columns.rows(), columns.columns());
  storage->put_columns(columns.data(), 0, columns.rows(), 0, columns.columns());
  return storage;
}

void DenseStorage::put_rows(const void* block, Index first_row, Index rows, Index first_column, Index columns) {
  visit_type(type(), [&]<class T>(T /*zero*/) {
    // A column at a time. Its place is far from the cache, so it is fetched ahead; the block's lines serve several.
    constexpr Index kLine = 64 / sizeof(T);
    constexpr Index kAhead = 8;
    for (Index top = 0; top < rows; top += 8 * kLine) {
      const Index height = std::min(8 * kLine, rows - top);
      for (Index j = 0; j < columns; ++j) {
        const T* source = static_cast<const T*>(block) + top * columns + j;
        T* target = column<T>(first_column + j) + first_row + top;
        const T* ahead = target + std::min(kAhead, columns - 1 - j) * view_.stride;
        for (Index i = 0; i < height; i += kLine) __builtin_prefetch(ahead + i, 1);
        for (Index i = 0; i < height; ++i) target[i] = source[i * columns];
      }
    }
  });
}

void DenseStorage::put_columns(const void* block, Index first_row, Index rows, Index first_column, Index columns) {
  visit_type(type(), [&]<class T>(T /*zero*/) {
    for (Index j = 0; j < columns; ++j) {
      std::copy_n(static_cast<const T*>(block) + j * rows, rows, column<T>(first_column + j) + first_row);
    }
  });
}

SparseVector DenseStorage::stored(Index column) const {
  SparseVector entries{index_range(rows()), Vector(rows())};
  decode(column, 0, entries.values.data());
  return entries;
}

std::shared_ptr<const Storage> DenseStorage::filled(Vector fillers) const {
  auto reader = std::make_shared<DenseStorage>(view_, columns(), buffer_);
  reader->fillers_ = std::move(fillers);
  reader->view_.fillers = reader->fillers_.data();
  return reader;
}

std::shared_ptr<const Storage> DenseStorage::with_rows(IndexSpan rows) const {
  auto part = std::make_shared<DenseStorage>(type(), std::ssize(rows), columns());
  Vector whole(this->rows());
  visit_type(type(), [&]<class T>(T /*zero*/) {
    for (Index j = 0; j < columns(); ++j) {
      decode(j, 0, whole.data());
      T* out = part->column<T>(j);
      for (const Index row : rows) *out++ = static_cast<T>(whole[row]);
    }
  });
  return part;
}

kernels::Moments DenseStorage::moments(Index column) const { return kernels::dense_moments(view_, column); }

void DenseStorage::decode(Index column, double center, double* out) const {
  kernels::dense_decode(view_, column, center, out);
}

void DenseStorage::decode_rows(Index column, double center, Index first_row, std::span<double> out) const {
  kernels::DenseView part = view_;
  part.data = static_cast<const std::byte*>(view_.data) + first_row * element_bytes(view_.type);
  part.rows = std::ssize(out);
  part.size -= first_row;
  kernels::dense_decode(part, column, center, out.data());
}

void DenseStorage::dots(const Probe& probe, const double* centers, IndexSpan columns, double* tile) const {
  if (probe.is_batch()) {
    kernels::dense_batch_dots(view_, centers, columns, probe.by_sample, tile);
  } else {
    kernels::dense_dots(view_, centers, columns, probe.by_lane, tile);
  }
}

void DenseStorage::products(const Probe& probe, const double* centers, std::span<Entry> entries) const {
  kernels::dense_products(view_, centers, probe.by_lane, entries);
}

void DenseStorage::add(const double* centers, std::span<const Entry> entries, const Panel& y,
                       double* /*offsets*/) const {
  kernels::dense_add(view_, centers, entries, y);
}

}  // namespace spca
