#pragma once

#include <array>
#include <memory>

#include "kernels/genotype.hpp"
#include "storage/storage.hpp"

namespace spca {

/// Genotypes at two bits a call. They are never widened: a missing call's filler and the centre are applied as they
/// are read.
class GenotypeStorage final : public Storage {
 public:
  /// For a reader to fill, with every column.
  GenotypeStorage(Index rows, Index columns);

  /// Takes a variant as a .bed file has it: (rows + 3) / 4 bytes, whose codes from the low bits up are 0 for two copies
  /// of the counted allele, 1 for missing, 2 for one copy and 3 for none. Spare bits are ignored.
  void put_bed_column(Index column, const std::uint8_t* bed);

  void put_exported(Index column, std::string_view bytes);

  ElementType type() const override;
  bool is_sparse() const override { return false; }
  bool reads_across_lanes() const override { return false; }
  Index bytes() const override { return stride_ * columns(); }
  Index stored_values() const override { return rows() * columns(); }
  SparseVector stored(Index column) const override;
  kernels::Moments moments(Index column) const override;
  void decode(Index column, double center, double* out) const override;
  void dots(const Probe& probe, const double* centers, IndexSpan columns, double* tile) const override;
  void add(const double* centers, std::span<const Entry> entries, const Panel& y, double* offsets) const override;
  void products(const Probe& probe, const double* centers, std::span<Entry> entries) const override;
  std::shared_ptr<const Storage> filled(Vector fillers) const override;
  std::shared_ptr<const Storage> with_rows(IndexSpan rows) const override;
  std::unique_ptr<ByteCodes> byte_codes() const override;
  bool is_its_own_codes() const override { return true; }
  Bytes exported(Index column) const override;
  Presence presence(Index column) const override;
  std::shared_ptr<const Storage> with_columns(IndexSpan columns) const override;
  std::shared_ptr<const Storage> shuffled(Shuffle& shuffle, Index rows) const override;
  Bytes packed(IndexSpan columns) const override;
  Index packed_bytes() const override;
  Matrix packed_products(std::string_view left, std::string_view right,
                         const std::function<bool(Index, Index)>& is_wanted) const override;

 private:
  class RoughCalls;

  /// Visits each run of entries that have one lane, with the place of its first.
  using VisitLane = std::function<void(Index first, Index lane, std::span<const kernels::Calls>)>;
  void for_each_lane(std::span<const Entry> entries, const VisitLane& visit) const;

  struct Column {
    std::uint8_t* bytes;
    std::array<std::int32_t, 4> counts;  ///< Of each code.
    double filler;                       ///< NaN until it is filled; 0 if no call is missing.
  };

  GenotypeStorage(const GenotypeStorage& whole, std::vector<Column> columns);
  kernels::Calls calls(Index column) const { return {columns_[column].bytes, columns_[column].filler}; }
  void count_codes(Column& column) const;

  Index stride_;
  std::shared_ptr<Buffer> buffer_;
  std::vector<Column> columns_;
};

}  // namespace spca
