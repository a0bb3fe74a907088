#include "run/certifier.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "bounds/sets/selection_bounds.hpp"
#include "bounds/shared_work.hpp"
#include "matrix/gram_products.hpp"
#include "methods/catalog.hpp"
#include "methods/search/search.hpp"
#include "parallel/top_k.hpp"
#include "run/describe.hpp"
#include "run/total_proof.hpp"

namespace spca {
namespace {

/// The share of the time limit at which the components' own proofs end, and that of their total begins.
double share_before_total(const FitOptions& options, Index components) {
  if (components == 1) return 1;
  if (options.shared_support) return 0.85;
  return options.orthogonal ? 0.2 : options.joint ? 0.7 : 0.97;
}

bool differ(const Communicator& comm, const SparseVector& a, const SparseVector& b) {
  return comm.allreduce_or(a.indices != b.indices || a.values != b.values);
}

/// Returns whether the rival adds more to `earlier`.
bool record_rival(Solution& solution, const SparseVector& rival, const ScoreBasis& earlier, bool adopt) {
  const double added = earlier.examine(rival).added;
  if (added <= earlier.examine(solution.loading).added * (1 + (adopt ? 1e-9 : kOptimalityGap))) return false;
  (adopt ? solution.loading : solution.better) = rival;
  if (!adopt) solution.better_value = added;
  return true;
}

}  // namespace

FitOptions proof_options(const FitOptions& options) {
  return {.seed = options.seed,
          .eigensolver = options.eigensolver,
          .bound = options.bound,
          .time_limit = options.time_limit,
          .gap = options.gap};
}

bool adopts_better_supports(const FitOptions& options) {
  return chosen_method(options).method == Method::automatic && !options.nonnegative && !options.joint &&
         !finds_together(options) && options.deflation != Deflation::projection;
}

void record_proof(Solution& solution, const Proof& proof, const ScoreBasis& earlier, bool adopt) {
  solution.bound = proof.bound();
  record_rival(solution, proof.incumbent().loading, earlier, adopt);
}

Certifier::Certifier(const PreparedData& data, const DataMatrix& undeflated, const Run& run, Index components)
    : data_(data),
      undeflated_(undeflated),
      asked_run_(run),
      options_(proof_options(run.options)),
      run_{options_, run.monitor, run.eigensolver},
      components_(components),
      shared_(std::make_shared<SharedWork>(undeflated)),
      turns_(components) {
  options_.time_limit = share_before_total(run.options, components) * options_.time_limit.value_or(kDefaultTimeLimit);
  check_bound_fits(undeflated, options_.bound.value_or(Bound::best), run.eigensolver);
}

void Certifier::deflate_to(const std::vector<Solution>& solutions, Index j) {
  if (!complement_ || deflated_ > j) {
    earlier_.emplace(data_);
    complement_.emplace(undeflated_);
    deflated_ = scores_left_in_ = 0;
  }
  for (; deflated_ < j; ++deflated_) {
    const SparseVector& z = solutions[deflated_].loading;
    adds_.resize(deflated_);
    adds_.push_back(earlier_->add(z).added != 0);
    if (!adds_.back() || !complement_->remove(z)) ++scores_left_in_;
  }
}

void Certifier::forget_after(const std::vector<Solution>& solutions, Index j) {
  deflate_to(solutions, j);
  shared_->rows.forget_after(complement_->matrix());
}

Proof Certifier::proof_of(const Solution& solution, Index j) const {
  const DataMatrix& a = complement_->matrix();
  Proof proof(a, {run_, 0, claim_.sizes[j]}, refit(a, solution.better_value > 0 ? solution.better : solution.loading));
  proof.allow_for(*complement_);
  proof.share(shared_);
  return proof;
}

void Certifier::record(const Proof& proof, Solution& solution, Index j, bool adopt, Turns turn) {
  const double earlier_bound = solution.bound.value_or(HUGE_VAL);
  record_proof(solution, proof, *earlier_, adopt);
  solution.bound = std::min(proof.bound(), earlier_bound);
  turn.gap = *solution.bound > 0 ? 1 - proof.incumbent().value / *solution.bound : 0;
  turns_[j] = turn;
}

void Certifier::prove_and_record(Proof& proof, const Deadline& deadline, Solution& solution, Index j, bool adopt) {
  proof.lower_to(solution.bound.value_or(HUGE_VAL));
  const double seconds = deadline.remaining();
  record(proof, solution, j, adopt, {.need = prove(proof, deadline), .seconds = seconds});
}

bool Certifier::certify(std::vector<Solution>& solutions, Index j, bool adopt) {
  constexpr double kFirstShare = 0.1;
  run_.monitor.begin(fmt::format("proof {} of {}", j + 1, components_), j, components_);
  const SparseVector before = solutions[j].loading;
  claim_ = claim_of(asked_run_, undeflated_, std::span(solutions).first(j + 1));
  run_.monitor.time_proof([&] {
    deflate_to(solutions, j);
    Solution& solution = solutions[j];
    if (asked_run_.constraints != nullptr) return certify_selection(solution, j, adopt);
    const Index k = claim_.sizes[j];
    // A stored certificate serves only the same claim.
    const bool is_usual = k == cardinality(undeflated_.comm(), solution.loading) && scores_left_in_ == 0;
    turns_[j] = {};
    solution = run_.once(fmt::format("certificate {}{}", j, is_usual ? "" : fmt::format(" at {}", k)), [&] {
      Proof proof = proof_of(solution, j);
      if (!adopt) try_default_search(proof);
      const double share = components_ == 1 ? 1 : kFirstShare / static_cast<double>(components_);
      prove_and_record(proof, run_.share_of(run_.deadline(undeflated_.comm()), share), solution, j, adopt);
      return solution;
    });
    turns_[j] = run_.once("first turn", [&] { return turns_[j]; });
    solution.open_gap = turns_[j].need;
  });
  return differ(undeflated_.comm(), solutions[j].loading, before);
}

/// Under constraints, each component has one turn, with an equal share of the time that is left.
void Certifier::certify_selection(Solution& solution, Index j, bool adopt) {
  const SearchProblem problem{complement_->matrix(), *asked_run_.constraints, claim_.sizes[j]};
  const SelectionProof proof = run_.once("selection proof", [&] {
    const Deadline end = run_.share_of(run_.deadline(undeflated_.comm()), 1 / static_cast<double>(components_ - j));
    UnitSet known =
        adopt ? selection_of(problem, solution.units) : UnitSet(search_selection(problem, schedule_of({run_, j})));
    return prove_selection(problem, run_, std::move(known), shared_->cover, &*complement_, end);
  });
  const SparseVector best = solutions_on(problem, {proof.best})[0].loading;
  if (record_rival(solution, best, *earlier_, adopt) && adopt) solution.units = proof.best.units;
  solution.bound = proof.bound;
  solution.open_gap = proof.need;
  turns_[j].need = OpenGap::as_asked;
}

void Certifier::certify_shared_support(std::vector<Solution>& solutions) {
  run_.monitor.begin("proof of the shared support", 0, 1);
  run_.monitor.time_proof([&] {
    const SearchProblem problem = shared_support_problem(undeflated_, asked_run_);
    const SelectionProof proof = run_.once("shared support proof", [&] {
      return prove_selection(problem, run_, selection_of(problem, solutions[0].units), shared_->cover, nullptr,
                             run_.share_of(run_.deadline(undeflated_.comm()), 0.8));
    });
    if (proof.best.units != solutions[0].units)
      solutions = solutions_on(problem, {proof.best, solutions[0].iterations, solutions[0].converged});
    shared_support_bound_ = proof.bound;
  });
}

double Certifier::total_bound(const std::vector<Solution>& solutions) {
  run_.monitor.begin("proof of the total", 0, 1);
  const TotalClaim claim{undeflated_, solutions, claim_.sizes, shared_support_bound_};
  double bound = HUGE_VAL;
  run_.monitor.time_proof(
      [&] { bound = run_.once("total", [&] { return prove_total(claim, asked_run_, shared_->cover); }); });
  return bound;
}

/// Time goes by the square root of the gap, so that a nearly closed proof still gets some beside a wide one.
double Certifier::claim_on_time(Index j, Index pass) const {
  const Turns& turns = turns_[j];
  // In a short turn, a tree that would gain can seem to have stalled.
  const bool may_gain = turns.need == OpenGap::stalled ? pass == 1 : turns.need != OpenGap::as_asked;
  return may_gain && turns.gap > kOptimalityGap ? std::sqrt(turns.gap) : 0;
}

/// Work that serves all the components is not charged to one. The rows come first, and the eigenpairs, which cost
/// more, only if gaps are left.
void Certifier::prepare_shared_work(const std::vector<Solution>& solutions, Index j, Index pass) {
  if (std::exchange(prepared_pass_, pass) == pass) return;
  const Bound bound = options_.bound.value_or(Bound::best);
  const auto share = [&](double fraction) { return run_.deadline(undeflated_.comm()).share(fraction); };
  if (pass == 1 && (bound == Bound::best || bound == Bound::row_split || bound == Bound::tree)) {
    // The last component explains least, so it needs the most major variables.
    deflate_to(solutions, components_ - 1);
    const DataMatrix last = complement_->matrix();
    has_majors_ = bound != Bound::tree && has_dear_rows(undeflated_) &&
                  prepare_major_split(proof_of(solutions.back(), components_ - 1), share(0.5));
    deflate_to(solutions, j);
    Proof proof = proof_of(solutions[j], j);
    if (!has_majors_) row_sum_bounds(proof, share(has_packed_gram(undeflated_) ? 0.8 : 0.5), Rows::large, &last);
  }
  if (bound == Bound::spectral || (bound == Bound::best && pass == 2 && takes_splits(undeflated_) && !has_majors_))
    shared_->cover.prepare(run_.eigensolver, share(0.5));
}

/// Returns whether it has adopted a better component.
bool Certifier::take_turn(std::vector<Solution>& solutions, Index j, bool adopt, Index pass) {
  Solution& solution = solutions[j];
  const Communicator& comm = undeflated_.comm();
  double claims = 0;
  for (Index l = j; l < components_; ++l) claims += claim_on_time(l, pass);
  const double share = claim_on_time(j, pass) / claims;
  // A proof starts afresh but for the shared work, so a turn must be clearly longer than the last.
  if (!run_.once("has time", [&] { return share * run_.deadline(comm).remaining() > 1.3 * turns_[j].seconds; }))
    return false;
  const SparseVector before = solution.loading;
  Frame frame(run_.journal(), "turn");
  if (!frame.restore(solution, turns_[j])) {
    prepare_shared_work(solutions, j, pass);
    Proof proof = proof_of(solution, j);
    prove_and_record(proof, run_.share_of(run_.deadline(comm), share), solution, j, adopt);
    frame.step(solution, turns_[j]);
  }
  solution.open_gap = turns_[j].need;
  return differ(comm, solution.loading, before);
}

/// The teams leave some time for the components that must be found again if one is improved.
std::map<Index, TeamProof> Certifier::work_of_teams(const std::vector<Solution>& solutions, Index pass) {
  const Communicator& comm = undeflated_.comm();
  if (pass > 1 || comm.size() == 1 || asked_run_.constraints != nullptr) return {};
  deflate_to(solutions, components_ - 1);
  std::vector<ComponentToProve> components;
  for (Index j = 0; j < components_; ++j) {
    const Solution& solution = solutions[j];
    components.push_back({claim_.sizes[j],
                          replicate(comm, solution.better_value > 0 ? solution.better : solution.loading),
                          solution.bound.value(), claim_on_time(j, pass),
                          j < deflated_ && adds_[j] ? replicate(comm, solution.loading) : SparseVector()});
  }
  return prove_side_by_side(undeflated_, run_, components, run_.deadline(comm).share(0.85));
}

/// Returns whether it has adopted a better component.
bool Certifier::take_from_team(Solution& solution, const TeamProof& found, bool adopt) {
  const SparseVector before = solution.loading;
  Proof proof = proof_of(solution, found.component);
  proof.resume(
      {refit(proof.matrix(), undeflated_.partition().part_of({found.variables, found.weights})), found.raw_bound});
  record(proof, solution, found.component, adopt, {.need = found.need, .seconds = found.seconds});
  solution.open_gap = found.need;
  return differ(undeflated_.comm(), solution.loading, before);
}

void Certifier::tighten(std::vector<Solution>& solutions, bool adopt, const std::function<void()>& complete) {
  for (Index pass = 1; pass <= 2 && components_ > 1; ++pass) {
    const Monitor::Part part(run_.monitor, pass == 1 ? 0.7 : 1);
    std::map<Index, TeamProof> from_teams;
    run_.monitor.time_proof([&] { from_teams = work_of_teams(solutions, pass); });
    for (Index j = 0; j < components_; ++j) {
      if (claim_on_time(j, pass) == 0) continue;
      run_.monitor.begin(fmt::format("tighter proof {} of {}", j + 1, components_), j, components_);
      bool has_changed = false;
      run_.monitor.time_proof([&] {
        deflate_to(solutions, j);
        has_changed = from_teams.contains(j) ? take_from_team(solutions[j], from_teams[j], adopt)
                                             : take_turn(solutions, j, adopt, pass);
      });
      if (!has_changed) continue;
      from_teams.clear();
      forget_after(solutions, j);
      solutions.resize(j + 1);
      complete();
    }
  }
}

}  // namespace spca
