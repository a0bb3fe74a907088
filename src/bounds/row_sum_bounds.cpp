// For a support S with k members, λmax(Σ_S) is at most its largest row sum of magnitudes (Gershgorin), and at most its
// Frobenius norm. The rows with the highest ceilings are measured first, so that unfinished work counts.
#include <algorithm>
#include <cmath>

#include "bounds/bounds.hpp"
#include "bounds/parts/row_sweep.hpp"
#include "bounds/shared_work.hpp"
#include "core/thresholds.hpp"
#include "matrix/gram_products.hpp"
#include "methods/common/row_sums.hpp"
#include "parallel/top_k.hpp"

namespace spca {
namespace {

/// The end of a checkpoint's record, which older ones lack.
struct SavedSoftened {
  double knee = 0;
  SparseVector sums = {};

  void fields(auto& visit) { visit.added(knee, sums); }
};

class RowSumBounds {
 public:
  RowSumBounds(Proof& proof, Rows wanted, const DataMatrix* later)
      : proof_(proof),
        a_(proof.matrix()),
        k_(proof.k()),
        wanted_(wanted),
        rows_{a_.local().norms(), own_variances(a_), Vector(a_.partition().count())},
        frame_(proof.task().journal(), "row ceilings") {
    // Until a row is measured, |Σᵢⱼ| ≤ ‖aᵢ‖‖aⱼ‖ stands for it.
    scale(rows_.magnitudes, sum_of_largest(a_, rows_.magnitudes, k_));
    scale(rows_.squares, sum_of_largest(a_, rows_.squares, k_));
    rows_.softened = rows_.squares;
    // Twice the largest term that the row split has any use for.
    rows_.knee = proof.to_beat() / static_cast<double>(k_);
    proof.shared().rows.recall(a_, k_, rows_);
    restore();
    // A matrix forgets what its projections took from a variable once that is used up.
    const Index end =
        later != nullptr && later->live_variables() == a_.live_variables() ? later->local().left().columns() : 0;
    for (Index d = deflations(); d < std::min(end, deflations() + RowSweep::most_levels(a_, k_) - 1); ++d) {
      later_.push_back(later->local().right(d));
      const Index count = a_.partition().count();
      later_rows_.push_back(
          {Vector(count, HUGE_VAL), Vector(count, HUGE_VAL), Vector(count), Vector(count, HUGE_VAL), rows_.knee});
    }
  }

  Shortlist run(const Deadline& deadline) {
    while (!is_final_ && !proof_.is_closed()) {
      const Index before = a_.live_variables();
      const bool is_whole = before == proof_.matrix().live_variables();
      if (!is_whole) later_.clear();
      measure(deadline);
      if (is_whole) proof_.shared().rows.remember(deflations(), k_, rows_);
      proof_.lower_to(sum_of_largest(a_, rows_.magnitudes, 1));
      proof_.lower_to(std::sqrt(sum_of_largest(a_, rows_.squares, k_)));
      rule_out();
      // Ruling variables out shortens the other rows, so it repeats while it pays.
      is_final_ = 10 * a_.live_variables() >= 7 * before;
      if (!is_final_) std::ranges::fill(rows_.is_measured, 0);
      keep();
    }
    return {std::move(a_), std::move(rows_)};
  }

 private:
  Index local(Index variable) const { return variable - a_.partition().first(); }

  Index deflations() const { return a_.local().left().columns(); }

  void keep() {
    if (!frame_.is_kept()) return;
    const auto of_live = [&](const Vector& values) {
      SparseVector live;
      for (const Index i : a_.own_live()) live.push_back(i, values[local(i)]);
      return live;
    };
    frame_.step(of_live(rows_.magnitudes), of_live(rows_.squares), of_live(rows_.is_measured), is_final_,
                SavedSoftened{rows_.knee, of_live(rows_.softened)});
  }

  /// Also rules out the variables that the saved run had. If any is the incumbent's, the rows are measured afresh.
  void restore() {
    SparseVector magnitudes;
    SparseVector squares;
    SparseVector measured;
    bool was_final = false;
    SavedSoftened softened;
    if (!frame_.restore(magnitudes, squares, measured, was_final, softened)) return;
    if (softened.knee == 0) softened = {rows_.knee, squares};
    if (a_.comm().allreduce_or(!std::ranges::includes(squares.indices, proof_.incumbent().loading.indices))) return;
    const SparseVector zeros{a_.partition().own_range(), Vector(a_.partition().count())};
    rows_ = {combine(zeros, 1, magnitudes).values, combine(zeros, 1, squares).values,
             combine(zeros, 1, measured).values, combine(zeros, 1, softened.sums).values, softened.knee};
    is_final_ = was_final;
    Indices ruled_out;
    std::ranges::set_difference(zeros.indices, squares.indices, std::back_inserter(ruled_out));
    a_.exclude(ruled_out);
  }

  /// The ceilings of the rows that are still to be measured, and 0 for the others.
  Vector waiting() const {
    // The rows of a support that beats the incumbent average twice this.
    const double harmless = wanted_ == Rows::large ? square(proof_.to_beat()) / static_cast<double>(2 * k_) : 0;
    Vector ceilings(rows_.squares.size());
    for (const Index i : a_.own_live()) {
      if (rows_.is_measured[local(i)] == 0 && rows_.squares[local(i)] > harmless)
        ceilings[local(i)] = rows_.squares[local(i)];
    }
    return ceilings;
  }

  /// Whether measuring only this many more rows would halve the highest ceiling of those that wait.
  bool is_worth_measuring(const Vector& ceilings, Index count) const {
    const double highest = sum_of_largest(a_, ceilings, 1);
    return a_.comm().allreduce_sum(Index{std::ranges::count_if(ceilings, [&](double c) { return 2 * c > highest; })}) <=
           count;
  }

  /// A pass counts products under 1e-11 of the largest possible as 0, and near ties as equal.
  void record(IndexSpan batch, const std::vector<RowSum>& sums, RowCeilings& rows) const {
    for (std::size_t l = 0; l < batch.size(); ++l) {
      if (!a_.partition().owns(batch[l])) continue;
      const Index i = local(batch[l]);
      const double unseen = 1e-11 * a_.norm_of(batch[l]) * a_.largest_norm() * static_cast<double>(k_);
      rows.magnitudes[i] = std::min(rows.magnitudes[i], sums[l].magnitudes * (1 + 3e-10) + unseen);
      rows.squares[i] = std::min(rows.squares[i], sums[l].squares * (1 + 5e-10) + square(unseen));
      rows.softened[i] = std::min(rows.softened[i], sums[l].softened * (1 + 5e-10) + square(unseen));
      rows.is_measured[i] = 1;
    }
  }

  /// Every rank gives as many rows, so that the columns that a sweep still needs stay evenly spread.
  Indices next_of_sweep(const Vector& ceilings) const {
    const Index count = std::clamp<Index>(thresholds().gathered_values / 32 / k_, 1, 512) / a_.comm().size() + 1;
    return a_.comm().allgatherv(best_indices({}, ceilings, a_.partition().first(), count));
  }

  void measure(const Deadline& deadline) {
    const double start = deadline.elapsed();
    Vector ceilings = waiting();
    const Index total = a_.comm().allreduce_sum(std::ssize(ceilings) - std::ranges::count(ceilings, 0.0));
    std::optional<RowSweep> sweep;
    if (has_packed_gram(a_) && !a_.knows_gram() && 2 * total > a_.live_variables() && RowSweep::most_levels(a_, k_) > 0)
      sweep.emplace(a_, k_, later_);
    for (Index done = 0; done < total && !deadline.passed();) {
      Indices batch = sweep ? next_of_sweep(ceilings)
                            : best_indices(a_.comm(), ceilings, a_.partition().first(), lanes_per_pass(a_));
      make_set(batch);
      const auto levels =
          sweep ? sweep->measure(batch, rows_.knee) : std::vector(1, row_sums(a_, batch, k_, rows_.knee));
      for (std::size_t d = 0; d < levels.size(); ++d) record(batch, levels[d], d == 0 ? rows_ : later_rows_[d - 1]);
      for (const Index i : a_.partition().local(batch)) ceilings[i] = 0;
      done += std::ssize(batch);
      keep();
      const double rows_left = 1 - static_cast<double>(done) / static_cast<double>(total);
      const double work_left = sweep ? square(rows_left) : rows_left;
      proof_.task().monitor.report((1 - work_left) / 4);
      const double spent = deadline.elapsed() - start;
      const double pace = spent / static_cast<double>(done);
      if (spent > 0.2 && !is_worth_measuring(ceilings, static_cast<Index>(2 * deadline.remaining() / pace)) &&
          !deadline.allows(spent * work_left / (1 - work_left) / 2))
        break;
    }
    for (Index d = 0; sweep && d < std::ssize(later_); ++d)
      proof_.shared().rows.remember(deflations() + d + 1, k_, later_rows_[d]);
  }

  void rule_out() {
    const double others = sum_of_largest(a_, rows_.squares, k_ - 1);
    Indices ruled_out = a_.own_live();
    // The incumbent's variables stay, so that every later bound can be checked against its value.
    std::erase_if(ruled_out, [&](Index i) {
      return rows_.squares[local(i)] + others > square(proof_.to_beat()) ||
             std::ranges::binary_search(proof_.incumbent().loading.indices, i);
    });
    for (const Index i : ruled_out) rows_.magnitudes[local(i)] = rows_.squares[local(i)] = 0;
    a_.exclude(ruled_out);
  }

  Proof& proof_;
  DataMatrix a_;
  Index k_;
  Rows wanted_;
  RowCeilings rows_;
  bool is_final_ = false;
  Frame frame_;
  std::vector<Vector> later_;  ///< What each later projection takes away, as in a RowSweep.
  std::vector<RowCeilings> later_rows_;
};

}  // namespace

Shortlist row_sum_bounds(Proof& proof, const Deadline& deadline, Rows wanted, const DataMatrix* later) {
  return RowSumBounds(proof, wanted, later).run(deadline);
}

}  // namespace spca
