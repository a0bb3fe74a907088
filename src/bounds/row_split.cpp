// The row split. For any matrix U, symmetric or not, and a unit z with k non-zeros,
//   zᵀΣz = zᵀ(Σ − U)z + Σᵢ zᵢ Σⱼ Uᵢⱼzⱼ ≤ λmax(Σ − (U + Uᵀ) / 2) + the sum of the k largest row terms of U.
// A solver proposes U. The bound is computed from that U afresh, so it does not rest on the solver.
#include <algorithm>
#include <cmath>

#include "bounds/bounds.hpp"
#include "bounds/split_pool.hpp"
#include "bounds/split_solver.hpp"
#include "core/ties.hpp"

namespace spca {
namespace {

constexpr Index kFirstSplitPool = 128;
constexpr Index kLargestSplitPool = 2048;
/// Each row of the pool keeps k entries outside it, in several copies.
constexpr Index kMostOuterEntries = Index{1} << 22;

/// What one round leaves to the next.
struct SplitOutcome {
  double mu = 0;
  double bound = HUGE_VAL;
};

class SplitRound {
 public:
  SplitRound(Proof& proof, const Shortlist& shortlist, Index size, const SplitOutcome& last)
      : proof_(proof), comm_(proof.matrix().comm()), k_(static_cast<double>(proof.k())) {
    const double value = proof.to_beat();
    const double mu = std::clamp(last.mu > 0 ? last.mu : 0.4 * value / k_, 0.25 * value / k_, 0.5 * value / k_);
    const double gap = std::min(proof.raw_bound() / value - 1, 0.1);
    pool_ = choose_split_pool(shortlist, proof.k(), size, mu, value * (1 + 0.25 * gap));
    Matrix sigma = shortlist.candidates.gram(pool_.variables);
    std::vector<RowLimit> limits;
    for (Vector& entries : pool_.outer_entries) {
      if (comm_.is_root()) limits.emplace_back(std::move(entries), proof.k() - 1);
    }
    // The outsiders that would be worst at a smaller and at a larger μ keep the solver from forgetting them all.
    for (const double factor : {0.6, 1.6}) add_worst_outsider(factor * mu, sigma, limits);
    if (comm_.is_root()) solver_.emplace(std::move(sigma), std::move(limits), proof.k(), value, mu);
  }

  /// `patience` is the least share of the gap that some steps must gain.
  SplitOutcome run(const Deadline& deadline, double patience) {
    constexpr Index kStepsPerEstimate = 4;
    constexpr std::size_t kWindow = 5;
    const double confirming = 2 * std::pow(static_cast<double>(pool_.variables.size()), 3) / 1e10;
    Vector least{HUGE_VAL};
    std::size_t next_confirmation = 4;
    for (bool goes_on = true; goes_on && !proof_.is_closed();) {
      const double began = deadline.elapsed();
      const double estimate = comm_.from_root([&] {
        for (Index step = 0; step < kStepsPerEstimate; ++step) solver_->step();
        return solver_->estimate();
      });
      least.push_back(std::min(least.back(), estimate));
      const double gap = least.back() - proof_.to_beat();
      const bool has_stalled = least.size() > kWindow && least[least.size() - kWindow] - least.back() <= patience * gap;
      goes_on = !has_stalled && gap > -1e-3 * proof_.to_beat() && least.size() < 2000 &&
                deadline.allows(deadline.elapsed() - began + confirming);
      const bool may_close = estimate <= proof_.to_beat() * (1 + proof_.goal());
      if (goes_on && !may_close && least.size() < next_confirmation) continue;
      if (least.size() >= next_confirmation) next_confirmation *= 2;
      if (estimate < proof_.raw_bound()) confirm();
      if (!may_close) round();
      proof_.task().monitor.report_iteration(std::ssize(least));
    }
    return {comm_.from_root([&] { return solver_->mu(); }), least.back()};
  }

 private:
  void add_worst_outsider(double mu, Matrix& sigma, std::vector<RowLimit>& limits) const {
    Vector worst{0, 0, 0};
    for (std::size_t i = 0; i < pool_.variances.size(); ++i)
      worst = std::max(worst, {pool_.variances[i] + pool_.squares[i] / (4 * mu), pool_.variances[i], pool_.squares[i]});
    worst = std::ranges::max(comm_.allgatherv(std::vector<Vector>{worst}));
    if (worst[0] == 0) return;
    Matrix wider(sigma.rows() + 1, sigma.rows() + 1);
    for (Index j = 0; j < sigma.rows(); ++j) std::ranges::copy(sigma.column(j), wider.column(j).begin());
    wider(sigma.rows(), sigma.rows()) = worst[1];
    sigma = std::move(wider);
    limits.emplace_back(Vector(proof_.k() - 1, std::sqrt(worst[2] / (k_ - 1))), proof_.k() - 1);
  }

  /// Leaving out the solver's two extra rows can raise neither the eigenvalue nor a term. An outsider has
  /// Uᵢᵢ = Σᵢᵢ − λ, so that outside the pool the remainder is λI.
  void confirm() {
    const double top = proof_.task().eigensolver.ceiling(comm_.from_root([&] { return solver_->remainder(); }));
    Vector terms = comm_.is_root() ? solver_->row_terms() : Vector();
    terms.resize(std::min(terms.size(), pool_.variables.size()));
    for (std::size_t i = 0; i < pool_.variances.size(); ++i)
      terms.push_back(row_term(pool_.variances[i] - top, pool_.squares[i]));
    std::ranges::sort(terms, std::greater<>());
    terms.resize(proof_.k());
    comm_.allreduce_largest(terms, proof_.k());
    proof_.lower_to(top + sum(terms) + 1e-11 * (std::abs(top) + sum(terms)) * std::sqrt(k_));
  }

  void round() {
    Vector weights = comm_.from_root([&] { return solver_->weights(); });
    weights.resize(pool_.variables.size());
    Indices support = select(pool_.variables, largest_positions(weights, proof_.k()));
    make_set(support);
    if (support != tried_) proof_.try_support(tried_ = support);
  }

  Proof& proof_;
  Communicator comm_;
  double k_;
  SplitPool pool_;
  std::optional<SplitSolver> solver_;  ///< On rank 0.
  Indices tried_;
};

/// Of choosing a pool, and of a dozen steps.
double split_flops(const DataMatrix& a, Index size) {
  const auto order = static_cast<double>(std::min(size, a.live_variables()));
  const auto stored = static_cast<double>(a.comm().allreduce_sum(a.local().storage().stored_values()));
  const double live_share = static_cast<double>(a.live_variables()) / static_cast<double>(a.variables());
  return order * stored * live_share / a.comm().size() + 6e3 * square(order);
}

}  // namespace

void row_split_on_pool(Proof& proof, const Shortlist& shortlist, Index size, const Deadline& deadline) {
  if (proof.k() > 1) SplitRound(proof, shortlist, size, {}).run(deadline, 0.01);
}

void row_split_bound(Proof& proof, const Shortlist& shortlist, const Deadline& deadline) {
  const DataMatrix& a = shortlist.candidates;
  const Index largest = std::min(kLargestSplitPool, kMostOuterEntries / proof.k());
  if (proof.k() == 1 || largest < kFirstSplitPool) return;
  SplitOutcome last;
  Index futile_rounds = 0;
  for (Index size = std::clamp(2 * proof.k(), kFirstSplitPool, largest); !proof.is_closed();
       size = std::min(2 * size, largest)) {
    if (3 * size > 2 * a.live_variables() && a.live_variables() <= largest) size = a.live_variables();
    const bool is_last = size >= std::min(a.live_variables(), largest);
    const SplitOutcome outcome = proof.task().once(fmt::format("split on {}", size), [&] {
      if (!deadline.affords(split_flops(a, size), 1)) return SplitOutcome();
      return SplitRound(proof, shortlist, size, last).run(deadline, is_last ? 0.01 : 0.06);
    });
    futile_rounds = outcome.bound > last.bound - 0.02 * (last.bound - proof.to_beat()) ? futile_rounds + 1 : 0;
    if (is_last || outcome.mu == 0 || futile_rounds == 2) return;
    last = outcome;
  }
}

}  // namespace spca
