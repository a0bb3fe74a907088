#pragma once

#include <deque>
#include <memory>

#include "kernels/sparse.hpp"
#include "storage/storage.hpp"

namespace spca {

/// One value of a sparse matrix on a rank, with a local column.
struct Triplet {
  std::int32_t row;
  std::int32_t column;
  double value;
};

/// Compressed columns. Values are kept as floats where that changes none.
class SparseStorage final : public Storage {
 public:
  struct Arrays {
    Indices starts;
    Buffer rows = {};
    Buffer values = {};
  };

  /// The entries come in any order; repeats are summed, and zeros dropped.
  SparseStorage(Index rows, Index columns, std::deque<Triplet> entries);
  /// Reads columns where they lie, in `own` or in arrays that the caller keeps alive. Rows rise strictly in each.
  SparseStorage(const kernels::SparseView& view, Index columns, std::shared_ptr<Arrays> own)
      : Storage(view.rows, columns), own_(std::move(own)), view_(view) {}

  ElementType type() const override { return fillers_.empty() ? view_.type : ElementType::float64; }
  bool is_sparse() const override { return true; }
  Index bytes() const override { return stored_values() * (4 + element_bytes(view_.type)) + 8 * columns(); }
  Index stored_values() const override { return view_.size; }
  SparseVector stored(Index column) const override;
  kernels::Moments moments(Index column) const override;
  void decode(Index column, double center, double* out) const override;
  bool decodes_rows_alone() const override { return true; }
  void decode_rows(Index column, double center, Index first_row, std::span<double> out) const override;
  void dots(const Probe& probe, const double* centers, IndexSpan columns, double* tile) const override;
  void add(const double* centers, std::span<const Entry> entries, const Panel& y, double* offsets) const override;
  void products(const Probe& probe, const double* centers, std::span<Entry> entries) const override;
  std::shared_ptr<const Storage> filled(Vector fillers) const override;
  std::shared_ptr<const Storage> with_rows(IndexSpan rows) const override;

 private:
  void sort_and_merge();
  void narrow_if_exact();
  double value(Index column, Index place) const;

  std::shared_ptr<Arrays> own_;
  Vector fillers_;
  kernels::SparseView view_{};
};

}  // namespace spca
