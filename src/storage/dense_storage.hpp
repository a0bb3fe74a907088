#pragma once

#include <memory>

#include "storage/storage.hpp"

namespace spca {

class DenseStorage final : public Storage {
 public:
  /// All zeros, for a reader to fill.
  DenseStorage(ElementType type, Index rows, Index columns);
  /// Reads floats or doubles where they lie. `buffer` holds them, or is null if the caller keeps them alive.
  DenseStorage(const kernels::DenseView& view, Index columns, std::shared_ptr<Buffer> buffer = nullptr);
  static std::shared_ptr<DenseStorage> copy_of(const Matrix& columns);

  ElementType type() const override { return fillers_.empty() ? view_.type : ElementType::float64; }
  bool is_sparse() const override { return false; }

  template <class T>
  T* column(Index j) {
    return buffer_->as<T>() + j * view_.stride;
  }

  /// Copies in a block of this storage's element type that is held row by row.
  void put_rows(const void* block, Index first_row, Index rows, Index first_column, Index columns);
  /// The same for a block held column by column.
  void put_columns(const void* block, Index first_row, Index rows, Index first_column, Index columns);

  Index bytes() const override { return view_.stride * columns() * element_bytes(view_.type); }
  Index stored_values() const override { return rows() * columns(); }
  SparseVector stored(Index column) const override;
  kernels::Moments moments(Index column) const override;
  void decode(Index column, double center, double* out) const override;
  void decode_rows(Index column, double center, Index first_row, std::span<double> out) const override;
  bool decodes_rows_alone() const override { return true; }
  void dots(const Probe& probe, const double* centers, IndexSpan columns, double* tile) const override;
  void add(const double* centers, std::span<const Entry> entries, const Panel& y, double* offsets) const override;
  void products(const Probe& probe, const double* centers, std::span<Entry> entries) const override;
  std::shared_ptr<const Storage> filled(Vector fillers) const override;
  std::shared_ptr<const Storage> with_rows(IndexSpan rows) const override;
  std::unique_ptr<ByteCodes> byte_codes() const override { return dense_byte_codes(view_, columns()); }
  bool is_its_own_codes() const override { return type() == ElementType::uint8; }

 private:
  kernels::DenseView view_;
  std::shared_ptr<Buffer> buffer_;
  Vector fillers_;
};

}  // namespace spca
