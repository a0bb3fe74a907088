#pragma once

#include <functional>

#include "parallel/communicator.hpp"

namespace spca {

/// ScaLAPACK's block-cyclic layout of a square matrix, on a process grid of one row: blocks of whole columns go round
/// the first few ranks, its *holders*. A tall matrix that meets such a matrix is *dealt*: its rows go the same way.
class CyclicLayout {
 public:
  /// It takes fewer holders where some would get less than two blocks, since ScaLAPACK has hung on such grids.
  CyclicLayout(Communicator comm, Index order, int most_holders);

  const Communicator& comm() const { return comm_; }
  const CyclicShape& shape() const { return shape_; }
  Index order() const { return shape_.order; }
  int holders() const { return shape_.holders; }
  /// Ascending.
  Indices columns_of(int rank) const;
  const Indices& own() const { return own_; }
  Matrix dealt(const Matrix& whole) const;

  // Collective.
  Matrix whole(const Matrix& dealt) const;
  /// The same a few columns at a time, from `first` on.
  void for_each_whole(const Matrix& dealt, const std::function<void(Index first, const Matrix& columns)>& visit) const;

 private:
  Communicator comm_;
  CyclicShape shape_;
  Indices own_;
};

/// A square matrix M in that layout. Work on single entries goes through own().
class CyclicMatrix {
 public:
  explicit CyclicMatrix(const CyclicLayout& layout) : layout_(layout), own_(layout.order(), std::ssize(layout.own())) {}
  CyclicMatrix(CyclicLayout layout, Matrix own) : layout_(std::move(layout)), own_(std::move(own)) {}
  /// Only the holders read `whole`.
  static CyclicMatrix of_whole(const CyclicLayout& layout, const Matrix& whole);

  const CyclicLayout& layout() const { return layout_; }
  Index order() const { return layout_.order(); }
  Matrix& own() { return own_; }
  const Matrix& own() const { return own_; }
  /// The diagonal's entry in own column j.
  double& diagonal(Index j) { return own_(layout_.own()[j], j); }
  double diagonal(Index j) const { return own_(layout_.own()[j], j); }
  void add_to_diagonal(double value);

  // Collective.
  /// The Frobenius norm.
  double norm() const;
  /// Every rank visits each holder's part in turn.
  void for_each_part(const std::function<void(IndexSpan columns, const Matrix& part)>& visit) const;
  /// These ascending columns, on every rank.
  Matrix whole_columns(IndexSpan chosen) const;
  CyclicMatrix in_layout(const CyclicLayout& other) const;

  /// MX and MᵀX for each rank's own X, which may differ in its columns.
  Matrix times(const Matrix& x) const;
  Matrix transpose_times(const Matrix& x) const;
  /// MᵀX, where X and the product are dealt.
  Matrix transpose_times_dealt(const Matrix& x) const;
  /// Mᵀx, where all ranks have both vectors whole.
  Vector transpose_times(Values x) const;

  /// M ← M + factor · LRᵀ, where L and R are dealt.
  void add_product(double factor, const Matrix& left, const Matrix& right);
  /// Adds a rank's term to `panel`, which is the part of M from (first, first) on that has its shape. Entries above the
  /// diagonal are not read. All ranks make the same calls.
  using AddTerm = std::function<void(Index first, Matrix& panel)>;
  /// Adds the symmetric sum of all ranks' terms to a symmetric M.
  void add_sum(const AddTerm& add_term);
  /// The same for terms LRᵀ. It takes half the work if `left` is `right`.
  void add_sum(const Matrix& left, const Matrix& right);
  /// M ← (M + Mᵀ) / 2.
  void symmetrize();

  /// Whether level · I − M has a Cholesky factor, so that no eigenvalue of the symmetric M reaches the level.
  bool is_below(double level) const { return CyclicMatrix(*this).factors_below(level); }
  /// The same without a copy. M is spent if the answer is yes.
  bool factors_below(double level);

 private:
  CyclicLayout layout_;
  Matrix own_;
};

}  // namespace spca
