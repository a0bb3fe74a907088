#pragma once

#include <algorithm>
#include <memory>
#include <optional>

#include "matrix/gram_operator.hpp"
#include "matrix/local_columns.hpp"
#include "matrix/scanner.hpp"
#include "parallel/partition.hpp"
#include "spca/core/sparse_vector.hpp"

namespace spca {

class Teams;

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
  double resolution() const { return knows_gram() ? 1.5 * resolution_ : resolution_; }
  void coarsen_resolution(double resolution) { resolution_ = std::max(resolution_, resolution); }

  /// Collective.
  void set_gram(std::shared_ptr<GramOperator> gram);
  const GramOperator& gram_operator() const { return *gram_; }
  bool knows_gram() const { return gram_->is_at_hand(); }

  const Execution& execution() const { return scanner_.execution(); }
  void set_execution(const Execution& execution) { scanner_ = Scanner(execution); }
  Scanner& scanner() const { return scanner_; }

  // This rank's share; no communication.
  const LocalColumns& local() const { return columns_; }
  double norm_of(Index own) const { return columns_.norms()[own - partition_.first()]; }
  Indices own_live() const;
  /// The rows `own` of AᵀX.
  Matrix transpose_times(const Matrix& x, IndexSpan own) const;
  SparseVector transpose_times(Values x, IndexSpan own) const;
  /// All this rank's entries of Aᵀx.
  Vector transpose_times(Values x) const;
  /// One for each slice of `count` columns.
  std::vector<LocalColumns::Sums> make_sums(Index count, Index lanes) const;

  // Collective.
  Matrix times(const std::vector<SparseVector>& z) const;
  /// Takes the lanes Az from `first` on, and may change them and give each a number.
  using Finish = std::function<void(Index first, Matrix& lanes, std::span<double> numbers)>;
  /// The same, where only the rank that owns a run of `run` lanes sums and finishes it. All then get the lanes and
  /// their numbers. Rank 0 owns all of a small product.
  std::pair<Matrix, Vector> times(const std::vector<SparseVector>& z, Index run, const Finish& finish) const;
  Vector times(const SparseVector& z) const;
  /// AV, where `own` has this rank's rows of a dense V.
  Matrix times_dense(const Matrix& own) const;
  /// A_S A_Sᵀ x, where S joins all ranks' `own`.
  Vector outer_times(Values x, IndexSpan own) const;
  Matrix gather(IndexSpan variables) const;
  /// A_SᵀA_S.
  Matrix gram(IndexSpan variables) const { return gram_->principal(*this, variables); }
  /// The variables of the largest norms, largest first.
  Indices largest_columns(Index count) const;
  /// A matrix of `count` evenly spread rows, the same at each call, whose AᵀA estimates this one's.
  DataMatrix row_sample(Index count) const;

  /// The whole matrix, spread over this rank's team. Collective over all the teams.
  DataMatrix copy_for(const Teams& teams) const;

  /// A ← A − uvᵀ.
  void subtract(Values u, const SparseVector& v);
  /// A ← (I − qqᵀ)A with q = y / ‖y‖. Returns the largest |aᵢᵀq|.
  double project_out(Vector y);
  /// Makes columns zero.
  void exclude(IndexSpan own);
  /// Multiplies each of this rank's columns, as it is and as it first was, by a positive factor.
  void rescale(Values own_factors);

 private:
  void summarize();
  bool shares_lanes(Index lanes) const;
  /// This rank's columns' part of each Az.
  LocalColumns::Sums own_sums(const std::vector<SparseVector>& z) const;
  GramOperator& unshared_gram();
  /// Calls `visit` with each tile of the products of these local columns, and the place in `local` where it begins.
  void for_each_tile(
      const Probe& probe, IndexSpan local,
      const std::function<void(int slice, Index first, IndexSpan listed, const double* tile)>& visit) const;

  Communicator comm_;
  Partition partition_;
  LocalColumns columns_;
  mutable Scanner scanner_;
  std::shared_ptr<GramOperator> gram_ = gram_by_passes();  ///< Copies share it until one changes.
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
