// Bounds that need no search. For a support S with k members, λmax(Σ_S) is at most its trace, λmax(Σ), its largest
// row sum of magnitudes (Gershgorin), and its Frobenius norm.
#include <algorithm>
#include <cmath>

#include "bounds/bounds.hpp"
#include "matrix/square_factor.hpp"
#include "methods/common/row_sums.hpp"
#include "parallel/top_k.hpp"

namespace spca {
namespace {

double sum_of_largest(const DataMatrix& a, Values own_values, Index count) {
  return count == 0 ? 0 : a.comm().sum(sum(top_k(a.comm(), own_values, a.partition().first(), count).values));
}

Vector variances(const DataMatrix& a) {
  Vector squares = a.local().norms();
  for (double& value : squares) value *= value;
  return squares;
}

/// The first `count` live variables from `next` on, which it advances.
Indices next_live_rows(const DataMatrix& a, const Indices& own_live, Index& next, Index count) {
  const auto from = std::ranges::lower_bound(own_live, next);
  Indices before{own_live.end() - from};
  a.comm().sum_over_lower_ranks(before);
  Indices rows =
      a.comm().concatenate(Indices(from, from + std::clamp<Index>(count - before[0], 0, own_live.end() - from)));
  if (!rows.empty()) next = rows.back() + 1;
  return rows;
}

/// Ceilings on the sums of each live row's k largest |Σᵢⱼ| and Σᵢⱼ², and how far their measuring has come.
struct RowCeilings {
  Vector magnitudes;
  Vector squares;
  Index next_row = 0;
  Index rows_done = 0;
  bool is_final = false;
};

void keep_rows(Frame& frame, const DataMatrix& a, const RowCeilings& rows) {
  if (!frame.is_kept()) return;
  SparseVector magnitudes;
  SparseVector squares;
  for (const Index i : a.own_live()) {
    if (!rows.is_final) magnitudes.push_back(i, rows.magnitudes[i - a.partition().first()]);
    squares.push_back(i, rows.squares[i - a.partition().first()]);
  }
  frame.step(magnitudes, squares, rows.next_row, rows.rows_done, rows.is_final);
}

/// Also rules out the variables that the saved run had. If any is the incumbent's, the rows are measured afresh.
void restore_rows(Frame& frame, const Proof& proof, DataMatrix& a, RowCeilings& rows) {
  SparseVector magnitudes;
  SparseVector squares;
  RowCeilings saved;
  if (!frame.restore(magnitudes, squares, saved.next_row, saved.rows_done, saved.is_final)) return;
  if (a.comm().any(!std::ranges::includes(squares.indices, proof.incumbent().loading.indices))) return;
  const SparseVector zeros{index_range(a.partition().count(), a.partition().first()), Vector(a.partition().count())};
  saved.magnitudes = combine(zeros, 1, magnitudes).values;
  saved.squares = combine(zeros, 1, squares).values;
  rows = std::move(saved);
  Indices ruled_out;
  std::ranges::set_difference(zeros.indices, squares.indices, std::back_inserter(ruled_out));
  a.exclude(ruled_out);
}

/// Tightens the ceilings to their true values. Gives up once it is clear that time will run out.
void measure_rows(const Proof& proof, const DataMatrix& a, RowCeilings& ceilings, Frame& frame,
                  const Deadline& deadline) {
  const Indices own_live = a.own_live();
  const double start = deadline.elapsed();
  const Index done_before = ceilings.rows_done;
  while (ceilings.rows_done < a.live_variables() && !deadline.passed()) {
    const Indices rows = next_live_rows(a, own_live, ceilings.next_row, lanes_per_pass(a));
    if (rows.empty()) return;
    const std::vector<RowSum> sums = row_sums(a, rows, proof.k());
    for (std::size_t l = 0; l < rows.size(); ++l) {
      if (!a.partition().owns(rows[l])) continue;
      // A pass counts products under 1e-11 of the largest possible as 0, and near ties as equal.
      const Index i = rows[l] - a.partition().first();
      const double unseen = 1e-11 * a.norm_of(rows[l]) * a.largest_norm() * static_cast<double>(proof.k());
      ceilings.magnitudes[i] = std::min(ceilings.magnitudes[i], sums[l].magnitudes * (1 + 3e-10) + unseen);
      ceilings.squares[i] = std::min(ceilings.squares[i], sums[l].squares * (1 + 5e-10));
    }
    ceilings.rows_done += std::ssize(rows);
    keep_rows(frame, a, ceilings);
    const auto left = static_cast<double>(a.live_variables() - ceilings.rows_done);
    proof.task().monitor.report((1 - left / static_cast<double>(a.live_variables())) / 4);
    const double spent = deadline.elapsed() - start;
    if (spent > 0.2 && spent * left / static_cast<double>(ceilings.rows_done - done_before) > 2 * deadline.remaining())
      return;
  }
}

}  // namespace

void trace_bound(Proof& proof) {
  proof.lower_to(sum_of_largest(proof.matrix(), variances(proof.matrix()), proof.k()) * (1 + 3e-10));
}

bool top_eigenvalue_bound(Proof& proof, const Deadline& deadline) {
  const DataMatrix& a = proof.matrix();
  const Index order = std::min(a.samples(), a.variables());
  const double flops =
      static_cast<double>(order) *
      (0.3 * static_cast<double>(a.samples()) * static_cast<double>(a.variables()) + 2 * square(order));
  if (order > kLargestDualOrder || !deadline.affords(flops, a.comm().size())) return false;
  const Matrix sigma = smaller_gram(a);
  proof.lower_to(proof.task().eigensolver.ceiling(sigma));
  return true;
}

Shortlist row_sum_bounds(Proof& proof, const Deadline& deadline) {
  const Index k = proof.k();
  DataMatrix a = proof.matrix();
  // Until a row is measured, |Σᵢⱼ| ≤ ‖aᵢ‖‖aⱼ‖ stands for it.
  RowCeilings rows{a.local().norms(), variances(a)};
  scale(rows.magnitudes, sum_of_largest(a, rows.magnitudes, k) * (1 + 3e-10));
  scale(rows.squares, sum_of_largest(a, rows.squares, k) * (1 + 3e-10));
  Frame frame(proof.task().journal(), "row sums");
  restore_rows(frame, proof, a, rows);

  while (!rows.is_final && !proof.is_closed()) {
    measure_rows(proof, a, rows, frame, deadline);
    proof.lower_to(sum_of_largest(a, rows.magnitudes, 1) * (1 + 3e-10));
    proof.lower_to(std::sqrt(sum_of_largest(a, rows.squares, k) * (1 + 3e-10)));

    const double others = sum_of_largest(a, rows.squares, k - 1) * (1 + 3e-10);
    Indices ruled_out = a.own_live();
    // The incumbent's variables stay, so that every later bound can be checked against its value.
    std::erase_if(ruled_out, [&](Index i) {
      return rows.squares[i - a.partition().first()] + others > square(proof.to_beat()) ||
             std::ranges::binary_search(proof.incumbent().loading.indices, i);
    });
    for (const Index i : ruled_out)
      rows.magnitudes[i - a.partition().first()] = rows.squares[i - a.partition().first()] = 0;
    const Index before = a.live_variables();
    a.exclude(ruled_out);
    // Ruling variables out shortens the other rows, so it repeats while it pays.
    rows.is_final = 10 * a.live_variables() >= 7 * before;
    rows.next_row = rows.rows_done = 0;
    keep_rows(frame, a, rows);
  }
  return {std::move(a), std::move(rows.squares)};
}

}  // namespace spca
