#pragma once

#include <cstdint>
#include <memory>

#include "kernels/coded.hpp"
#include "storage/storage.hpp"

namespace spca {

/// A sparse matrix whose rows have few distinct values, as transformed counts do, at two bytes a non-zero and without
/// loss. The rows are cut into blocks. A block has a table of its pairs of value and row, and each of its columns is
/// a list of codes into that table. Products run block by block, so the table and the block's part of x stay in cache.
class CodedStorage final : public Storage {
 public:
  class Builder;

  /// One row may need a code for each column.
  static constexpr Index kMostColumns = Index{1} << 16;

  struct Block {
    Index first_row;
    Index rows;
    std::vector<kernels::Symbol> table;
    std::vector<std::uint32_t> starts;
    Buffer codes;

    kernels::CodedView view() const { return {table, starts.data(), codes.as<std::uint16_t>()}; }
  };

  struct Contents {
    std::vector<Block> blocks;
    std::vector<kernels::Moments> moments;
    Indices nonzeros;  ///< Of each column.
  };

  CodedStorage(Index rows, std::shared_ptr<const Contents> contents);

  ElementType type() const override { return ElementType::float64; }
  bool is_sparse() const override { return true; }
  bool is_blocked_by_rows() const override { return true; }
  Index bytes() const override { return bytes_; }
  Index stored_values() const override { return stored_values_; }
  SparseVector stored(Index column) const override;
  kernels::Moments moments(Index column) const override { return contents_->moments[column]; }
  void decode(Index column, double center, double* out) const override;
  void decode_rows(Index column, double center, Index first_row, std::span<double> out) const override;
  void dots(const Probe& probe, const double* centers, IndexSpan columns, double* tile) const override;
  void add(const double* centers, std::span<const Entry> entries, const Panel& y, double* offsets) const override;
  void products(const Probe& probe, const double* centers, std::span<Entry> entries) const override;
  std::shared_ptr<const Storage> filled(Vector fillers) const override;
  std::shared_ptr<const Storage> with_rows(IndexSpan rows) const override;

 private:
  /// The part of its centre that is taken from each of a column's values: all of it if there are no zeros, which
  /// costs no digits, and otherwise none. The rest is applied through the sum of x.
  double shift(const double* centers, Index column) const {
    return contents_->nonzeros[column] == rows() ? centers[column] : 0;
  }
  void add_lane_dots(const double* x, IndexSpan columns, const double* shifts, double* out, Index out_stride) const;
  void batch_dots(const Probe& probe, IndexSpan columns, const double* shifts, double* tile) const;

  std::shared_ptr<const Contents> contents_;
  Index bytes_ = 0;
  Index stored_values_ = 0;
};

/// Takes the rows in order, and holds no more than one block of them uncoded.
class CodedStorage::Builder {
 public:
  Builder(Index rows, Index columns);

  /// The columns rise strictly. No value is NaN; zeros are dropped.
  void add_row(std::span<const std::int32_t> columns, std::span<const double> values);
  /// Rows that were not added are zero. The builder is spent.
  std::shared_ptr<const Storage> finish();

 private:
  struct Pending {
    std::uint16_t column;
    std::uint16_t code;
  };

  /// Free while its value is 0.
  struct Slot {
    double value;
    std::uint16_t code;
  };

  void close_block();

  Index rows_;
  Contents contents_;
  Index closed_rows_ = 0;
  Index open_rows_ = 0;
  std::vector<kernels::Symbol> table_;
  std::vector<Pending> pending_;
  std::size_t pending_count_ = 0;
  std::vector<std::uint32_t> counts_;  ///< Of each column in the open block.
  std::vector<Slot> slots_;            ///< A hash table from the values of the current row to their codes.
  std::vector<std::size_t> taken_slots_;
};

}  // namespace spca
