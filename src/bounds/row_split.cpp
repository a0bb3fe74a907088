// The row split. For any matrix U, symmetric or not, and a unit z with k non-zeros,
//   zᵀΣz = zᵀ(Σ − U)z + Σᵢ zᵢ Σⱼ Uᵢⱼzⱼ ≤ λmax(Σ − (U + Uᵀ) / 2) + the sum of the k largest row terms of U.
// A solver proposes U. The bound is computed from that U afresh, so it does not rest on the solver.
#include <algorithm>
#include <cmath>

#include "bounds/bounds.hpp"
#include "bounds/parts/confirmed_ceiling.hpp"
#include "bounds/parts/split_solver.hpp"
#include "bounds/split_pool.hpp"
#include "core/thresholds.hpp"
#include "core/ties.hpp"
#include "matrix/gram_products.hpp"

namespace spca {
namespace {

constexpr Index kFirstSplitPool = 128;
/// The square matrices that a round holds at once, with the sorted rows.
constexpr Index kSplitMatrices = 16;
/// Each row of the pool keeps k entries outside it, in several copies.
constexpr Index kMostOuterEntries = Index{1} << 22;

/// What one round leaves to the next.
struct SplitOutcome {
  double mu = 0;
  double bound = HUGE_VAL;
};

class SplitRound {
 public:
  SplitRound(Proof& proof, const Shortlist& shortlist, Index size, const SplitOutcome& last,
             std::optional<double> knee = {})
      : proof_(proof),
        candidates_(shortlist.candidates),
        comm_(proof.matrix().comm()),
        k_(static_cast<double>(proof.k())),
        minor_variances_(shortlist.minor_variances) {
    const double value = proof.to_beat();
    const double usual = std::clamp(last.mu > 0 ? last.mu : 0.4 * value / k_, 0.25 * value / k_, 0.5 * value / k_);
    const double wanted = std::max(1.2 * natural_term(proof), minor_variances_.empty() ? 0 : minor_variances_.back());
    const double gap = std::min(proof.raw_bound() / value - 1, 0.1);
    pool_ = choose_split_pool(shortlist, proof.k(), size, {wanted, usual, value, value * (1 + 0.25 * gap), knee});
    const double mu = pool_.mu;
    Vector extra_variances;
    // The outsiders that would be worst at a smaller and at a larger μ keep the solver from forgetting them all.
    for (const double factor : {0.6, 1.6}) add_worst_outsider(factor * mu, extra_variances);
    layout_ = proof.task().eigensolver.layout(std::ssize(pool_.outer_entries));
    CyclicMatrix sigma = inner_gram(shortlist.candidates, *layout_, pool_.variables);
    std::vector<RowLimit> limits;
    for (const Index i : layout_->own()) {
      const Index extra = i - std::ssize(pool_.variables);
      sigma.diagonal(std::ssize(limits)) += extra >= 0 ? extra_variances[extra] : pool_.charges[i];
      limits.emplace_back(std::move(pool_.outer_entries[i]), proof.k() - 1);
    }
    if (!is_shared() && !comm_.is_root()) return;
    if (!is_shared()) sigma = {{{}, layout_->order(), 1}, std::move(sigma.own())};
    solver_.emplace(std::move(sigma), std::move(limits), proof.k(), value, mu,
                    SplitSolver::Range{minor_variances_.empty() ? 0 : minor_variances_.back(), pool_.knee / 2});
  }

  /// Takes up the iterate of a round on a smaller pool, for the variables that both have.
  void go_on_from(SplitRound& last) {
    const double mu = last.from_solver([&] { return last.solver_->mu(); });
    SplitSolver::Iterate theirs = last.take_iterate();
    SplitSolver::Iterate ours = take_iterate();
    std::vector<std::pair<Index, Index>> common;
    for (Index i = 0; i < std::ssize(last.pool_.variables); ++i) {
      if (std::ranges::binary_search(pool_.variables, last.pool_.variables[i]))
        common.emplace_back(i, position_in(pool_.variables, last.pool_.variables[i]));
    }
    const Indices& own = layout_->own();
    for (const auto member : {&SplitSolver::Iterate::u, &SplitSolver::Iterate::copy}) {
      CyclicMatrix(*last.layout_, std::move(theirs.*member)).for_each_part([&](IndexSpan columns, const Matrix& part) {
        for (const auto& [from, to] : common) {
          if (!std::ranges::binary_search(columns, from) || !std::ranges::binary_search(own, to)) continue;
          const Values source = part.column(position_in(columns, from));
          const std::span<double> target = (ours.*member).column(position_in(own, to));
          for (const auto& [i, j] : common) target[j] = source[i];
        }
      });
    }
    const Index vectors = last.from_solver([&] { return theirs.leading.columns(); });
    const Matrix leading = last.layout_->whole(last.solver_ ? theirs.leading : Matrix(0, vectors));
    Matrix moved(layout_->order(), vectors);
    for (Index l = 0; l < vectors; ++l) {
      for (const auto& [from, to] : common) moved(to, l) = leading(from, l);
    }
    ours.leading = layout_->dealt(moved);
    if (solver_) solver_->go_on_from(std::move(ours), mu);
  }

  /// It ends when some steps gain too small a share of the gap. The last round has more patience.
  SplitOutcome run(const Deadline& deadline, bool is_last) {
    constexpr Index kStepsPerEstimate = 4;
    const std::size_t window = is_last ? 9 : 5;
    const double patience = is_last ? 0.005 : 0.06;
    const double confirming =
        2 * (is_large() ? 0.1 : 1) * std::pow(static_cast<double>(layout_->order()), 3) / 1e10 / layout_->holders();
    Vector least{HUGE_VAL};
    std::size_t next_confirmation = 4;
    for (bool goes_on = true; goes_on && !proof_.is_closed();) {
      const double began = deadline.elapsed();
      const double estimate = from_solver([&] {
        for (Index step = 0; step < kStepsPerEstimate; ++step) solver_->step();
        return solver_->estimate();
      });
      least.push_back(std::min(least.back(), estimate));
      const double gap = least.back() - proof_.to_beat();
      const bool has_stalled = least.size() > window && least[least.size() - window] - least.back() <= patience * gap;
      goes_on = !has_stalled && gap > -1e-3 * proof_.to_beat() && least.size() < 2000 &&
                deadline.allows(deadline.elapsed() - began + confirming);
      const bool may_close = estimate <= proof_.to_beat() * (1 + proof_.goal());
      if (goes_on && !may_close && least.size() < next_confirmation) continue;
      if (least.size() >= next_confirmation) next_confirmation *= 2;
      if (estimate < proof_.raw_bound()) confirm(may_close);
      if (!may_close) round();
      proof_.task().monitor.report_iteration(std::ssize(least));
    }
    return {from_solver([&] { return solver_->mu(); }), least.back()};
  }

 private:
  bool is_shared() const { return layout_->holders() > 1; }
  bool is_large() const { return layout_->order() > thresholds().whole_spectrum / 2; }

  SplitSolver::Iterate take_iterate() {
    return solver_ ? solver_->take_iterate() : SplitSolver::Iterate{{layout_->order(), 0}, {layout_->order(), 0}, {}};
  }

  template <class Ask>
  std::invoke_result_t<Ask> from_solver(Ask&& ask) const {
    return is_shared() ? ask() : comm_.from_root(ask);
  }

  void add_worst_outsider(double mu, Vector& variances) {
    Vector worst{0, 0, 0};
    for (const Outsider& outsider : pool_.outsiders)
      worst = std::max(worst, {outsider.variance + outsider.load / (4 * mu), outsider.variance, outsider.load});
    worst = std::ranges::max(comm_.allgatherv(std::vector<Vector>{worst}));
    if (worst[0] == 0) return;
    variances.push_back(worst[1]);
    pool_.outer_entries.emplace_back(proof_.k() - 1, std::sqrt(worst[2] / (k_ - 1)));
  }

  /// Leaving out the solver's two extra rows can raise neither the eigenvalue nor a term. An outsider has
  /// Uᵢᵢ = Σᵢᵢ − λ, so that outside the pool the remainder is λI. Its term is largest where its load is all squares or
  /// all charge.
  void confirm(bool may_close) {
    const CyclicMatrix rest(*layout_, solver_ ? solver_->remainder().own() : Matrix(layout_->order(), 0));
    double top =
        is_large() && !may_close ? confirmed_ceiling(rest, rest.norm(), 1e-4) : proof_.task().eigensolver.ceiling(rest);
    // A support may have no major variable.
    if (!minor_variances_.empty()) top = std::max(top, 0.0);
    Vector terms = solver_ ? solver_->row_terms() : Vector();
    terms.resize(position_in(layout_->own(), std::ssize(pool_.variables)));
    if (comm_.is_root()) terms.insert(terms.end(), minor_variances_.begin(), minor_variances_.end());
    for (const auto& [variance, load] : pool_.outsiders)
      terms.push_back(std::max(row_term(variance - top, load), variance - top + load / (2 * pool_.knee)));
    std::ranges::sort(terms, std::greater<>());
    terms.resize(proof_.k());
    comm_.allreduce_largest(terms, proof_.k());
    proof_.lower_to(top + sum(terms) + 1e-11 * (std::abs(top) + sum(terms)) * std::sqrt(k_));
  }

  /// Where a climb is dear, only a support that is better as it stands gets one.
  void round() {
    Vector weights = from_solver([&] { return solver_->weights(); });
    weights.resize(pool_.variables.size());
    Indices support = select(pool_.variables, largest_positions(weights, proof_.k()));
    make_set(support);
    if (support == tried_) return;
    tried_ = support;
    if (has_dear_rows(proof_.matrix())) {
      const Matrix sigma = candidates_.gram(support);
      if (comm_.from_root([&] { return largest_eigenvalue(sigma); }) <= proof_.to_beat()) return;
    }
    proof_.try_support(support);
  }

  Proof& proof_;
  const DataMatrix& candidates_;
  Communicator comm_;
  double k_;
  const Vector& minor_variances_;
  SplitPool pool_;
  std::optional<CyclicLayout> layout_;
  std::optional<SplitSolver> solver_;  ///< If rank 0 is the only holder, it works alone, and sends no message.
  Indices tried_;
};

/// Of choosing a pool, and of a dozen steps.
double split_flops(const DataMatrix& a, Index size, const Eigensolver& eigensolver) {
  const Index order = std::min(size, a.live_variables());
  return static_cast<double>(order * a.live_variables()) * a.gram_operator().flops_per_entry(a) / a.comm().size() +
         6e3 * square(order) / eigensolver.layout(order).holders();
}

}  // namespace

double natural_term(const Proof& proof) {
  double weakest = 1;
  for (const double weight : proof.incumbent().loading.values) weakest = std::min(weakest, square(weight));
  return -proof.matrix().comm().allreduce_max(-weakest) * proof.to_beat() / 2;
}

void row_split_on_pool(Proof& proof, const Shortlist& shortlist, Index size, const Deadline& deadline,
                       std::optional<double> knee) {
  if (proof.k() > 1) SplitRound(proof, shortlist, size, {}, knee).run(deadline, true);
}

void row_split_bound(Proof& proof, const Shortlist& shortlist, const Deadline& deadline) {
  const DataMatrix& a = shortlist.candidates;
  Eigensolver& eigensolver = proof.task().eigensolver;
  Index largest = kMostOuterEntries / proof.k();
  if (!eigensolver.has_room(std::min(largest, a.live_variables()), kSplitMatrices))
    largest = eigensolver.largest_order(kSplitMatrices);
  if (proof.k() == 1 || largest < kFirstSplitPool) return;
  SplitOutcome last;
  std::unique_ptr<SplitRound> round;
  Index futile_rounds = 0;
  for (Index size = std::clamp(2 * proof.k(), kFirstSplitPool, largest); !proof.is_closed();
       size = std::min(2 * size, largest)) {
    if (3 * size > 2 * a.live_variables() && a.live_variables() <= largest) size = a.live_variables();
    const bool is_last = size >= std::min(a.live_variables(), largest);
    const SplitOutcome outcome = proof.task().once(fmt::format("split on {}", size), [&] {
      if (!deadline.affords(split_flops(a, size, eigensolver), 1)) return SplitOutcome();
      auto next = std::make_unique<SplitRound>(proof, shortlist, size, last);
      if (round) next->go_on_from(*round);
      round = std::move(next);
      return round->run(deadline, is_last);
    });
    futile_rounds = outcome.bound > last.bound - 0.02 * (last.bound - proof.to_beat()) ? futile_rounds + 1 : 0;
    if (is_last || outcome.mu == 0 || futile_rounds == 2) return;
    last = outcome;
  }
}

}  // namespace spca
