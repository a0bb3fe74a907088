#pragma once

#include <algorithm>
#include <memory>
#include <optional>

#include "matrix/known_gram.hpp"
#include "matrix/local_columns.hpp"
#include "matrix/scanner.hpp"
#include "parallel/partition.hpp"
#include "spca/core/sparse_vector.hpp"

namespace spca {

enum class Signs { any, nonnegative };

/// Keeps cᵢ = aᵢᵀxₗ where |cᵢ| > levels[l]: whole if hard, shrunk towards 0 by the level if soft.
struct Threshold {
  enum class Kind { hard, soft };
  Kind kind;
  Vector levels;
};

/// With tᵢ the thresholded cᵢ, for each lane:
struct Sweep {
  Matrix gradient;    ///< Σ tᵢaᵢ.
  Vector objectives;  ///< Σ tᵢ² if soft; Σ (tᵢ² − level²) if hard.
  Vector counts;      ///< The tᵢ that are not 0.
};

/// The centred, scaled and deflated p × n matrix A, with its columns spread over the ranks.
/// Indices are global. An argument named `own` lists only variables of this rank; other lists and the vectors over
/// samples are the same on every rank. A copy shares the stored values, and is deflated on its own.
class DataMatrix {
 public:
  DataMatrix(Communicator comm, Partition partition, LocalColumns columns);

  const Communicator& comm() const { return comm_; }
  const Partition& partition() const { return partition_; }
  Index samples() const { return columns_.rows(); }
  Index variables() const { return partition_.total(); }
  /// Variables whose column is not zero.
  Index live_variables() const { return live_; }
  double largest_norm() const { return largest_norm_; }
  /// ‖A‖²_F.
  double sum_of_squares() const { return sum_of_squares_; }

  /// The most by which an entry of AᵀA can be off, as a share of the product of its two columns' first norms.
  /// With Σ at hand it is half as much again, since the deflations of the factor are then taken from Σ itself.
  double resolution() const { return gram_ ? 1.5 * resolution_ : resolution_; }
  void coarsen_resolution(double resolution) { resolution_ = std::max(resolution_, resolution); }

  /// Keeps AᵀA at hand, so that products with sparse vectors need no pass. Collective.
  void set_gram(KnownGram gram);
  bool knows_gram() const { return gram_.has_value(); }

  const Execution& execution() const { return scanner_.execution(); }
  void set_execution(const Execution& execution) { scanner_ = Scanner(execution); }
  const Scanner::Counts& scan_counts() const { return scanner_.counts(); }

  // This rank's share; no communication.
  const LocalColumns& local() const { return columns_; }
  double norm_of(Index own) const { return columns_.norms()[own - partition_.first()]; }
  Indices own_live() const;
  /// The rows `own` of AᵀX.
  Matrix transpose_times(const Matrix& x, IndexSpan own) const;
  SparseVector transpose_times(Values x, IndexSpan own) const;
  /// All this rank's entries of Aᵀx.
  Vector transpose_times(Values x) const;
  /// The tᵢ that are not 0, for each lane.
  std::vector<SparseVector> thresholded(const Matrix& x, const Threshold& threshold) const;
  Matrix own_columns(IndexSpan own) const;

  // Collective.
  /// Reads each column once, and makes one allreduce.
  Sweep sweep(const Matrix& x, const Threshold& threshold) const;
  /// For each lane, the k entries of Aᵀx of largest magnitude, or the k largest positive ones.
  std::vector<SparseVector> top_k(const Matrix& x, Index k, Signs signs = Signs::any) const;
  /// The same where xₗ is a positive multiple of Azₗ. A zₗ that is empty on all ranks says nothing about its lane.
  std::vector<SparseVector> top_k_along(const Matrix& x, const std::vector<SparseVector>& z, Index k,
                                        Signs signs) const;
  /// The k entries of largest magnitude in each of these rows of AᵀA.
  std::vector<SparseVector> top_k_of_rows(IndexSpan rows, Index k) const;
  Matrix times(const std::vector<SparseVector>& z) const;
  Vector times(const SparseVector& z) const;
  /// A_S A_Sᵀ x, where S joins all ranks' `own`.
  Vector outer_times(Values x, IndexSpan own) const;
  Matrix gather(IndexSpan variables) const;
  /// A_SᵀA_S.
  Matrix gram(IndexSpan variables) const;
  /// A_S A_Sᵀ, where S joins all ranks' `own`.
  Matrix outer_gram(IndexSpan own) const;
  /// The variables of the largest norms, largest first.
  Indices largest_columns(Index count) const;
  /// A matrix of `count` evenly spread rows, the same at each call, whose AᵀA estimates this one's.
  DataMatrix row_sample(Index count) const;

  /// A ← A − uvᵀ.
  void subtract(Values u, const SparseVector& v);
  /// A ← (I − qqᵀ)A with q = y / ‖y‖. Returns the largest |aᵢᵀq|.
  double project_out(Vector y);
  /// A ← (I + (factor − 1)qqᵀ)A, for a unit q.
  void stretch(Values q, double factor);
  /// Makes columns zero.
  void exclude(IndexSpan own);
  /// Multiplies each of this rank's columns, as it is and as it first was, by a positive factor.
  void rescale(Values own_factors);

 private:
  Indices to_local(IndexSpan own) const;
  void summarize();
  /// From this rank's values to those of all the variables.
  Vector on_all_variables(Values own_values) const;
  /// For each lane, a value under the k largest magnitudes in Aᵀx, from this rank's part of zₗ; 0 if it has fewer.
  Vector floors_from(const Matrix& x, const std::vector<SparseVector>& z, Index k) const;
  /// top_k, given such values.
  std::vector<SparseVector> top_k_above(const Matrix& x, Index k, Signs signs, const Vector& least) const;
  /// top_k of x = Az, for z that every rank holds whole. `lengths` are the ‖xₗ‖. x itself is read only for unresolved
  /// variables and for lanes whose z is empty.
  std::vector<SparseVector> top_k_by_gram(const Matrix& x, const std::vector<SparseVector>& z, Values lengths, Index k,
                                          Signs signs) const;
  Matrix gram_by_look_up(IndexSpan variables) const;
  /// Nothing where deflation has left a variable too small for it.
  std::optional<Matrix> gram_of_packed(IndexSpan variables) const;
  Matrix gram_by_row_blocks(IndexSpan variables) const;
  /// Adds the very sparse of these columns to the lower triangle, and returns the others.
  Indices add_sparse_outer_gram(Matrix& target, IndexSpan own) const;
  /// A_SᵀA_T, with S the `rows` and T the `columns`.
  Matrix cross_products(IndexSpan rows, IndexSpan columns) const;
  /// Calls `visit` with each tile of the products of these local columns, and the place in `local` where it begins.
  void for_each_tile(
      const Probe& probe, IndexSpan local,
      const std::function<void(int slice, Index first, IndexSpan listed, const double* tile)>& visit) const;
  int slices(Index count) const { return scanner_.slices(columns_, count); }
  /// One for each slice of `count` columns.
  std::vector<LocalColumns::Sums> make_sums(Index count, Index lanes) const;

  Communicator comm_;
  Partition partition_;
  LocalColumns columns_;
  mutable Scanner scanner_;
  std::optional<KnownGram> gram_;
  /// Made when it is first needed, and shared by copies.
  std::shared_ptr<LocalColumns::RowSample> sample_ = std::make_shared<LocalColumns::RowSample>();
  Index live_ = 0;
  double largest_norm_ = 0;
  double sum_of_squares_ = 0;
  double resolution_ = 1e-13;
};

/// How many vectors over the samples one pass carries, so that they stay small beside the matrix.
Index lanes_per_pass(const DataMatrix& a);

/// Multiply-adds in one product with A, counted alike for every storage and for tall data's square factor.
double pass_cost(const DataMatrix& a);

}  // namespace spca
