#pragma once

#include <algorithm>
#include <functional>
#include <memory>
#include <optional>
#include <span>

#include "core/bytes.hpp"
#include "kernels/dense.hpp"
#include "spca/core/sparse_vector.hpp"
#include "storage/byte_codes.hpp"
#include "storage/probe.hpp"
#include "storage/shuffle.hpp"

namespace spca {

/// A column's values that are not missing.
struct Presence {
  Index count = 0;
  Index nonzeros = 0;
  double sum = 0;
  double sum_of_squares = 0;
  double minimum = HUGE_VAL;
  double maximum = -HUGE_VAL;

  /// Exact for a constant, and 0 if there is no value.
  double mean() const { return count == 0 ? 0 : minimum == maximum ? minimum : sum / static_cast<double>(count); }
};

/// One rank's columns as they were read. Nothing here changes them: `centers` has a value for each column, which is
/// subtracted as the column is used.
class Storage {
 public:
  Storage(Index rows, Index columns) : rows_(rows), columns_(columns) {}
  virtual ~Storage() = default;
  Storage(const Storage&) = delete;
  Storage& operator=(const Storage&) = delete;

  Index rows() const { return rows_; }
  Index columns() const { return columns_; }
  /// A type that holds every value exactly.
  virtual ElementType type() const = 0;
  virtual bool is_sparse() const = 0;
  /// Whether the values lie in blocks of rows. `dots` is then quickest for many columns at once.
  virtual bool is_blocked_by_rows() const { return false; }
  /// Whether `decode_rows` reads little more than the rows that it gives.
  virtual bool decodes_rows_alone() const { return is_blocked_by_rows(); }
  /// Whether a batch's products go across its lanes.
  virtual bool reads_across_lanes() const { return true; }
  virtual Index bytes() const = 0;
  virtual Index stored_values() const = 0;

  /// The column's stored values, by row.
  virtual SparseVector stored(Index column) const = 0;
  virtual kernels::Moments moments(Index column) const = 0;
  virtual void decode(Index column, double center, double* out) const = 0;
  /// The same for the rows from `first_row` on that fit in `out`.
  virtual void decode_rows(Index column, double center, Index first_row, std::span<double> out) const {
    Vector whole(rows());
    decode(column, center, whole.data());
    std::copy_n(whole.begin() + first_row, out.size(), out.begin());
  }
  /// tile[j · probe.width + l] = (column j − its center)ᵀxₗ.
  virtual void dots(const Probe& probe, const double* centers, IndexSpan columns, double* tile) const = 0;
  /// y[lane] + offsets[lane] · 1 grows by value · (column − its center), for each entry.
  virtual void add(const double* centers, std::span<const Entry> entries, const Panel& y, double* offsets) const = 0;
  /// Sets each entry's value to (its column − its center)ᵀx of its lane.
  virtual void products(const Probe& probe, const double* centers, std::span<Entry> entries) const = 0;

  /// The same stored values, with a NaN in column j read as fillers[j].
  virtual std::shared_ptr<const Storage> filled(Vector fillers) const = 0;
  /// A copy of these rows, which ascend.
  virtual std::shared_ptr<const Storage> with_rows(IndexSpan rows) const = 0;
  /// The columns at a byte a value, for screening; null where that would be no quicker to read.
  virtual std::unique_ptr<ByteCodes> byte_codes() const { return nullptr; }
  /// Whether those cost nothing to make.
  virtual bool is_its_own_codes() const { return false; }

  // These have plain forms that work on any storage.

  /// A column as it goes to another rank, where a copy of the storage takes it in. See storage/moving.hpp.
  virtual Bytes exported(Index column) const;

  /// Of a column that has not been filled.
  virtual Presence presence(Index column) const;
  /// These columns, which ascend. It may share their values.
  virtual std::shared_ptr<const Storage> with_columns(IndexSpan columns) const;
  /// A copy in which each column's non-zeros, in order, go to the places that `shuffle` gives. Those from `rows` on
  /// are left out.
  virtual std::shared_ptr<const Storage> shuffled(Shuffle& shuffle, Index rows) const;
  /// Filled columns less their means, in a form that can go to another rank. Packed columns may be joined and cut at
  /// multiples of packed_bytes().
  virtual Bytes packed(IndexSpan columns) const;
  virtual Index packed_bytes() const { return rows() * Index{sizeof(double)}; }
  /// The products of each of some packed columns with each of others. Only the entries (i, j) for which `is_wanted`
  /// holds need be set.
  virtual Matrix packed_products(std::string_view left, std::string_view right,
                                 const std::function<bool(Index i, Index j)>& is_wanted) const;

 private:
  Index rows_;
  Index columns_;
};

}  // namespace spca
