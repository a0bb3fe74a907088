// For a support S with k members, λmax(Σ_S) is at most its largest row sum of magnitudes (Gershgorin), and at most its
// Frobenius norm. The rows with the highest ceilings are measured first, so that unfinished work counts.
#include <algorithm>
#include <cmath>

#include "bounds/bounds.hpp"
#include "bounds/shared_work.hpp"
#include "methods/common/row_sums.hpp"
#include "parallel/top_k.hpp"

namespace spca {
namespace {

class RowSumBounds {
 public:
  RowSumBounds(Proof& proof, Rows wanted)
      : proof_(proof),
        a_(proof.matrix()),
        k_(proof.k()),
        wanted_(wanted),
        rows_{a_.local().norms(), own_variances(a_), Vector(a_.partition().count())},
        frame_(proof.task().journal(), "row ceilings") {
    // Until a row is measured, |Σᵢⱼ| ≤ ‖aᵢ‖‖aⱼ‖ stands for it.
    scale(rows_.magnitudes, sum_of_largest(a_, rows_.magnitudes, k_));
    scale(rows_.squares, sum_of_largest(a_, rows_.squares, k_));
    proof.shared().rows.recall(a_, k_, rows_);
    restore();
  }

  Shortlist run(const Deadline& deadline) {
    while (!is_final_ && !proof_.is_closed()) {
      measure(deadline);
      const Index before = a_.live_variables();
      if (before == proof_.matrix().live_variables()) proof_.shared().rows.remember(a_, k_, rows_);
      proof_.lower_to(sum_of_largest(a_, rows_.magnitudes, 1));
      proof_.lower_to(std::sqrt(sum_of_largest(a_, rows_.squares, k_)));
      rule_out();
      // Ruling variables out shortens the other rows, so it repeats while it pays.
      is_final_ = 10 * a_.live_variables() >= 7 * before;
      if (!is_final_) std::ranges::fill(rows_.is_measured, 0);
      keep();
    }
    return {std::move(a_), std::move(rows_.squares)};
  }

 private:
  Index local(Index variable) const { return variable - a_.partition().first(); }

  void keep() {
    if (!frame_.is_kept()) return;
    const auto of_live = [&](const Vector& values) {
      SparseVector live;
      for (const Index i : a_.own_live()) live.push_back(i, values[local(i)]);
      return live;
    };
    frame_.step(of_live(rows_.magnitudes), of_live(rows_.squares), of_live(rows_.is_measured), is_final_);
  }

  /// Also rules out the variables that the saved run had. If any is the incumbent's, the rows are measured afresh.
  void restore() {
    SparseVector magnitudes;
    SparseVector squares;
    SparseVector measured;
    bool was_final = false;
    if (!frame_.restore(magnitudes, squares, measured, was_final)) return;
    if (a_.comm().allreduce_or(!std::ranges::includes(squares.indices, proof_.incumbent().loading.indices))) return;
    const SparseVector zeros{a_.partition().own_range(), Vector(a_.partition().count())};
    rows_ = {combine(zeros, 1, magnitudes).values, combine(zeros, 1, squares).values,
             combine(zeros, 1, measured).values};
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

  void measure(const Deadline& deadline) {
    const double start = deadline.elapsed();
    Vector ceilings = waiting();
    const auto total =
        static_cast<double>(a_.comm().allreduce_sum(std::ssize(ceilings) - std::ranges::count(ceilings, 0.0)));
    for (double done = 0; done < total && !deadline.passed();) {
      Indices batch = best_indices(a_.comm(), ceilings, a_.partition().first(), lanes_per_pass(a_));
      make_set(batch);
      const std::vector<RowSum> sums = row_sums(a_, batch, k_);
      for (std::size_t l = 0; l < batch.size(); ++l) {
        if (!a_.partition().owns(batch[l])) continue;
        // A pass counts products under 1e-11 of the largest possible as 0, and near ties as equal.
        const Index i = local(batch[l]);
        const double unseen = 1e-11 * a_.norm_of(batch[l]) * a_.largest_norm() * static_cast<double>(k_);
        rows_.magnitudes[i] = std::min(rows_.magnitudes[i], sums[l].magnitudes * (1 + 3e-10) + unseen);
        rows_.squares[i] = std::min(rows_.squares[i], sums[l].squares * (1 + 5e-10) + square(unseen));
        rows_.is_measured[i] = 1;
        ceilings[i] = 0;
      }
      done += static_cast<double>(batch.size());
      keep();
      proof_.task().monitor.report(done / total / 4);
      const double spent = deadline.elapsed() - start;
      const double pace = spent / done;
      if (spent > 0.2 && !is_worth_measuring(ceilings, static_cast<Index>(2 * deadline.remaining() / pace)) &&
          !deadline.allows(pace * (total - done) / 2))
        return;
    }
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
};

}  // namespace

Shortlist row_sum_bounds(Proof& proof, const Deadline& deadline, Rows wanted) {
  return RowSumBounds(proof, wanted).run(deadline);
}

}  // namespace spca
