#pragma once

#include <cmath>
#include <memory>

#include "parallel/partition.hpp"
#include "storage/storage.hpp"

namespace spca {

/// Whether a column's product with a unit vector cannot be told from 0.
inline bool is_rounding_error(double product, double norm, double undeflated_norm) {
  return std::abs(product) <= 1e-11 * norm + 1e-14 * undeflated_norm;
}

/// One rank's block of A = diag(row factors) (X − 1·centersᵀ) diag(weights) − UVᵀ, with X left as it was read.
/// Indices are local.
/// A column of norm 0 is dead: constant, excluded, or used up by deflation. It is exactly zero in every product.
class LocalColumns {
 public:
  LocalColumns(std::shared_ptr<const Storage> storage, Vector centers, Vector weights, Vector norms,
               Vector row_factors = {});

  Index rows() const { return storage_->rows(); }
  Index count() const { return storage_->columns(); }
  const Storage& storage() const { return *storage_; }
  const Vector& centers() const { return centers_; }
  const Vector& weights() const { return weights_; }
  /// The roots of the samples' weights; empty if all count alike.
  const Vector& row_factors() const { return row_factors_; }
  const Vector& norms() const { return norms_; }
  const Vector& undeflated_norms() const { return undeflated_norms_; }
  /// U, and column d of V.
  const Matrix& left() const { return left_; }
  const Vector& right(Index d) const { return right_[d]; }
  /// UᵀU.
  const Matrix& overlaps() const { return overlaps_; }
  /// Whether every deflation was a projection. Then A's product with u_d is −Σ (u_dᵀu_e) v_e over the later ones.
  bool is_only_projected() const { return projections_ == left_.columns(); }
  bool is_rounding_error(Index column, double product) const {
    return spca::is_rounding_error(product, norms_[column], undeflated_norms_[column]);
  }
  /// Columns in a tile that stays in cache between its products and its sums.
  Index tile_columns(const Probe& probe) const;

  Probe probe(const Matrix& x) const { return {x, left_, row_factors_, storage_->reads_across_lanes()}; }
  /// tile[j · probe.width + l] = a_{columns[j]}ᵀxₗ.
  void dots(const Probe& probe, IndexSpan columns, double* tile) const;
  /// The steps of `dots` that follow the stored values' own products.
  void weigh_and_deflate(const Probe& probe, IndexSpan columns, double* tile) const;
  void weigh_and_deflate(const Probe& probe, std::span<Entry> entries) const;
  /// Sets each entry's value to its column's product with its lane.
  void products(const Probe& probe, std::span<Entry> entries) const;
  /// The column's rows from `first_row` on.
  void decode(Index column, std::span<double> out, Index first_row = 0) const;

  Matrix decode(IndexSpan columns) const;

  /// A ← A − uvᵀ, where v is `values` on `columns`, and `products` holds those columns' aᵢᵀu.
  void subtract(Values u, IndexSpan columns, Values values, Values products);
  /// A ← A − uuᵀA, for a unit vector u and all the columns' products with it.
  void project_out(Values u, Values products);
  void kill(Index column);
  /// Multiplies each column, as it is and as it first was, by a positive factor.
  void rescale(Values factors);

  /// All that a column has besides its stored values.
  Bytes exported_terms(Index column) const;
  /// Columns of the same matrix that other ranks held, with what they exported.
  LocalColumns with_others(std::shared_ptr<const Storage> storage, const std::vector<Bytes>& terms) const;

  /// Some rows of the stored values, with the norms of their centred columns.
  struct RowSample {
    Indices rows;
    std::shared_ptr<const Storage> storage;
    Vector norms;
  };
  /// The rows ascend. There must be no row factors.
  RowSample sample(Indices rows) const;
  /// Those rows of A, scaled so that their AᵀA estimates that of all the rows.
  LocalColumns restricted_to(const RowSample& sample) const;

  /// Sums of columns, one for each lane.
  class Sums {
   public:
    Sums(const LocalColumns& columns, Index lanes);
    /// Adds value · a_column to its lane. The entries' values are spent.
    void add(std::span<Entry> entries);
    /// Makes each rank's own lanes the sums over all the ranks. Collective.
    void reduce_scatter(const Communicator& comm, const Partition& owners);
    /// Adds the lanes from `first` on to `out`, one after another, as far as it has room.
    void add_to(std::span<double> out, Index first = 0) const;

   private:
    const LocalColumns& columns_;
    Panel sums_;
    Matrix corrections_;  ///< For each lane, the multiple of 1 to add, and then that of each deflation to take away.
  };

 private:
  std::shared_ptr<const Storage> storage_;
  Vector centers_;
  Vector weights_;
  Vector norms_;
  Vector undeflated_norms_;
  Vector row_factors_;
  Matrix overlaps_;
  Index projections_ = 0;
  Matrix left_;                ///< U.
  std::vector<Vector> right_;  ///< V.
};

}  // namespace spca
