#include "bounds/sets/selection_bounds.hpp"

#include <cmath>
#include <utility>

#include "bounds/parts/confirmed_ceiling.hpp"
#include "bounds/sets/block_norms.hpp"
#include "bounds/sets/linear_ceiling.hpp"
#include "core/checks.hpp"
#include "core/thresholds.hpp"
#include "core/ties.hpp"
#include "matrix/square_factor.hpp"
#include "methods/common/deflation.hpp"
#include "methods/search/search.hpp"
#include "methods/search/unit_rule.hpp"
#include "parallel/shared_tree.hpp"

namespace spca {
namespace {

/// Σ on this many variables is held for the tree.
constexpr Index kLargestTreePool = 3000;

class SelectionProver {
 public:
  SelectionProver(const SearchProblem& problem, const Run& run, UnitSet known, SpectralCover& cover)
      : problem_(problem), a_(problem.a), run_(run), cover_(cover), proof_{std::move(known)} {}

  SelectionProof prove(const Deadline& deadline) {
    const Bound named = run_.options.bound.value_or(Bound::best);
    const bool has_tree = (named == Bound::best || named == Bound::tree || problem_.dimensions > 1) &&
                          (problem_.constraints.has_groups() || a_.live_variables() <= kLargestTreePool) &&
                          std::ssize(problem_.constraints.support_of(problem_.candidates())) <= kLargestTreePool;
    const bool has_single = problem_.dimensions == 1 && problem_.free_places() > 0;
    stage("ceiling", deadline, 0.5, [&](const Deadline& end) {
      lower_to(quick_selection_bound(problem_, cover_, run_.eigensolver, end));
      may_gain_if(end.fell_short());
    });
    if (has_tree && has_single) stage("short tree", deadline, 0.05, [&](const Deadline& end) { tree(end); });
    if (has_single && named == Bound::best && problem_.constraints.has_groups())
      stage("block norms", deadline, 0.7, [&](const Deadline& end) { by_block_norms(end); });
    if (has_single) {
      stage("single", deadline, has_tree && problem_.constraints.has_groups() ? 0.2 : 1,
            [&](const Deadline& end) { problem_.constraints.has_groups() ? any_variables(end) : with_required(end); });
    }
    if (has_tree) stage("tree", deadline, 1, [&](const Deadline& end) { tree(end); });
    if (is_closed()) proof_.need = run_.options.gap > kOptimalityGap ? OpenGap::as_asked : OpenGap::stalled;
    return proof_;
  }

 private:
  bool is_closed() const {
    return proof_.bound <=
           proof_.best.value * (1 + std::max(run_.options.gap.value_or(0) - kOptimalityGap, kOptimalityGap / 2));
  }
  void lower_to(double bound) { proof_.bound = std::min(proof_.bound, bound); }

  /// The proof has stalled only if all its bounds have. That an inner proof is finished says nothing about this one.
  void may_gain_if(bool ran_short) {
    if (ran_short) proof_.need = OpenGap::needs_time_or_ranks;
  }

  void stage(const char* name, const Deadline& deadline, double share,
             const std::function<void(const Deadline&)>& work) {
    proof_ = run_.once(name, [&] {
      if (!is_closed()) work(run_.share_of(deadline, share));
      return proof_;
    });
  }

  Proof sparse_proof(const DataMatrix& a, Index k, const SparseVector& known, const Deadline& deadline) {
    Proof proof(a, {run_, 0, std::min(k, a.variables())}, refit(a, known));
    if (!deadline.passed()) try_default_search(proof);
    may_gain_if(spca::prove(proof, deadline) == OpenGap::needs_time_or_ranks);
    return proof;
  }

  /// k groups are some set of at most so many variables.
  void any_variables(const Deadline& deadline) {
    const DataMatrix grouped = problem_.usable();
    if (grouped.live_variables() == 0) return;
    const SparseVector known = solutions_on(problem_, {proof_.best})[0].loading;
    lower_to(sparse_proof(grouped, problem_.constraints.most_variables(problem_.k), known, deadline).bound());
  }

  /// The groups are the variables of a problem without groups. The least level that its answer stays under is the best.
  void by_block_norms(const Deadline& deadline) {
    const Index order = std::ssize(problem_.constraints.groups);
    if (order > kLargestTreePool || proof_.best.value == 0) return;
    if (!deadline.affords(block_norm_flops(problem_), a_.comm().size())) return may_gain_if(true);
    // No answer passes the last level, since an entry of M is at most the value of one group.
    const Vector multiples{1.03, 1.1, 1.2, 1.5, static_cast<double>(std::min(problem_.k, order) + 1)};
    const Constraints required{.required = problem_.constraints.required};
    // The inner proofs' records hold only for the levels and shifts that they began with.
    const double attained = run_.once("attained", [&] { return proof_.best.value; });
    for (auto& [level, norms] : block_norms(problem_, attained, multiples)) {
      // The shift makes it a covariance, and adds to every value alike.
      CyclicMatrix negated = CyclicMatrix::of_whole(run_.eigensolver.layout(order), norms);
      scale(negated.own().values(), -1);
      const double shift =
          run_.once("shift", [&] { return confirmed_ceiling(negated, negated.norm()) + 1e-3 * attained; });
      for (Index g = 0; g < order; ++g) norms(g, g) += shift;
      const DataMatrix shifted = factor_of(a_.comm(), Partition::even(a_.comm(), order), std::move(norms));
      const SearchProblem inner{shifted, required, std::min(problem_.k, order)};
      const UnitSet found = run_.once("search on norms", [&] { return best_of(inner); });
      offer(found.units);
      if (found.value - shift > level) continue;
      const double enough =
          std::min(proof_.best.value * (1 + run_.options.gap.value_or(0)), level * (1 - 1e-6)) + shift;
      const SelectionProof proof = bound_on(inner, found, enough, run_.share_of(deadline, 0.8));
      offer(proof.best.units);
      if (proof.bound - shift > level) continue;
      may_gain_if(proof.need == OpenGap::needs_time_or_ranks);
      return lower_to(proof.bound - shift);
    }
  }

  void offer(Indices units) {
    const Indices candidates = problem_.candidates();
    std::erase_if(units, [&](Index unit) { return !std::ranges::binary_search(candidates, unit); });
    UnitSet found = selection_of(problem_, std::move(units));
    if (clearly_above(found.value, proof_.best.value)) proof_.best = std::move(found);
  }

  UnitSet best_of(const SearchProblem& problem) const {
    if (!problem.constraints.empty()) return search_selection(problem, schedule_of({run_}));
    return selection_of(problem, a_.comm().allgatherv(search(problem, schedule_of({run_}))[0].loading.indices));
  }

  SelectionProof bound_on(const SearchProblem& problem, const UnitSet& known, double enough,
                          const Deadline& deadline) const {
    FitOptions options = run_.options;
    options.gap = std::max(enough / known.value - 1, 0.0);
    const Run run = run_.with(options);
    SpectralCover cover(problem.a);
    if (!problem.constraints.empty()) return prove_selection(problem, run, known, cover, nullptr, deadline);
    Proof proof(problem.a, {run, 0, problem.k}, refit_support(problem.a, known.units));
    const OpenGap need = spca::prove(proof, deadline);
    return {{a_.comm().allgatherv(proof.incumbent().loading.indices), proof.incumbent().value}, proof.bound(), need};
  }

  /// With R required, t above its value and M = I − A_R A_Rᵀ / t, let β bound the best component of M^−½ A on the free
  /// places among the other variables. Then A_T A_Tᵀ ⪯ βM, so A_R A_Rᵀ + A_T A_Tᵀ ⪯ max(β, t) · I. A component of that
  /// matrix that passes t is also a better selection.
  void with_required(const Deadline& deadline) {
    constexpr double kMostStretch = 1e4;
    const Indices& required = problem_.constraints.required;
    const Matrix columns = a_.gather(required);
    const auto [directions, lengths, error] = a_.comm().from_root([&] {
      const Svd svd = singular_value_decomposition(columns);
      // With E the residual, A_R A_Rᵀ exceeds US²Uᵀ by at most 2‖E‖‖S‖ + ‖E‖².
      Matrix residual = multiply_transposed(scaled_columns(svd.u, [&](Index l) { return svd.values[l]; }), svd.v);
      add_scaled(residual.values(), -1, columns.values());
      const double off = norm(residual.values()) + (skew_of(svd.u) + skew_of(svd.v)) * svd.values[0];
      return Directions{svd.u, svd.values, off * (2 * svd.values[0] + off)};
    });
    const auto level = [&, top = lengths[0]] {
      return std::max(proof_.best.value, square(top) / (1 - 1 / kMostStretch));
    };
    // The inner proof's records hold only for the t that is recorded with them.
    Frame frame(run_.journal(), "required");
    double t = level();
    if (!frame.restore(proof_, t)) frame.note(proof_, t);
    while (!is_closed() && t > 0) {
      DataMatrix rest = a_;
      rest.exclude(a_.partition().owned(required));
      for (Index l = 0; l < directions.columns() && lengths[l] > 0; ++l)
        stretch(rest, directions.column(l), 1 / std::sqrt(1 - square(lengths[l]) / t));
      rest.coarsen_resolution(a_.resolution() / (1 - square(lengths[0]) / t));
      if (rest.live_variables() == 0) return lower_to(t + error);
      const Indices own = a_.partition().owned(proof_.best.units);
      const Proof proof = sparse_proof(rest, problem_.free_places(), {own, Vector(own.size())}, deadline);
      lower_to(std::max(proof.bound(), t) + error);
      UnitSet found = selection_of(problem_, a_.comm().allgatherv(proof.incumbent().loading.indices));
      if (!clearly_above(found.value, proof_.best.value)) return;
      proof_.best = std::move(found);
      frame.step(proof_, t = level());
    }
  }

  void tree(const Deadline& deadline) {
    constexpr double kWorkOfASecond = 3e9;
    const Communicator& comm = a_.comm();
    Indices units = problem_.candidates();
    const Index order = std::ssize(problem_.constraints.support_of(units));
    Frame frame(run_.journal(), "branches");
    SelectionTree::State state{proof_.best};
    if (!frame.restore(state) &&
        !deadline.affords(a_.knows_gram() ? 0 : square(order) * static_cast<double>(a_.samples()), 1))
      return may_gain_if(true);
    const LinearCeiling ceiling = least_linear_ceiling(problem_, units, cover_, run_.eigensolver, deadline.share(0.5));
    const SelectionPool pool(problem_, std::move(units));
    // The order rests on eigenvalues, whose last bits may differ among the ranks.
    if (state.order.empty() && comm.size() > 1)
      state.order = comm.from_root([&] { return SelectionTree(pool, ceiling, state).state({}).order; });
    SelectionTree tree(pool, ceiling, std::move(state));
    if (!comm.is_root()) tree.stack().clear();
    const auto share_best = [&] {
      bcast_best(comm, tree.best(), tree.best().value);
      if (tree.best().value > proof_.best.value) proof_.best = tree.best();
      if (run_.options.gap) lower_to(comm.allreduce_max(tree.bound()));
      return !is_closed();
    };
    TreeWork steps{[&](double seconds) { tree.advance(kWorkOfASecond * seconds); }, share_best};
    if (frame.is_kept()) steps.keep = [&] { frame.step(tree.state(comm.allgatherv(tree.stack()))); };
    const bool is_finished = search_shared_tree(tree.stack(), deadline, steps);
    lower_to(comm.allreduce_max(tree.bound()));
    // A search that goes depth first lowers its bound only as it ends, so a steady bound is no sign of a stall.
    may_gain_if(!is_finished);
  }

  struct Directions {
    Matrix vectors;
    Vector lengths;
    double error = 0;

    void fields(auto& visit) { visit(vectors, lengths, error); }
  };

  const SearchProblem& problem_;
  const DataMatrix& a_;
  const Run& run_;
  SpectralCover& cover_;
  SelectionProof proof_;
};

}  // namespace

double rounding_allowance(const DataMatrix& a, const Run& run, Index variables, const SchurComplement* complement) {
  Proof proof(a, {run, 0, std::clamp<Index>(variables, 1, a.variables())}, {});
  if (complement != nullptr) proof.allow_for(*complement);
  return proof.allowance();
}

double quick_selection_bound(const SearchProblem& problem, SpectralCover& cover, Eigensolver& eigensolver,
                             const Deadline& deadline) {
  const double ceiling = least_linear_ceiling(problem, {}, cover, eigensolver, deadline).constant;
  const Indices required = problem.constraints.support_of({});
  if (required.empty() || std::ssize(required) > kLargestTreePool) return ceiling;
  // The value of a union is at most the sum of the values, and a variance is at least a value.
  const Vector variances = own_variances(problem.a);
  const double free_part = least_linear_ceiling(problem, {}, cover, eigensolver, {deadline.comm(), 0}).constant -
                           UnitRule(terms_of(problem)).sum_over(variances, {}) * (1 - 1e-13);
  const SelectionPool pool(problem, {});
  return std::min(ceiling,
                  free_part + deadline.comm().from_root([&] { return pool.ceiling_on(pool.required_rows()); }));
}

SelectionProof prove_selection(const SearchProblem& problem, const Run& run, UnitSet known, SpectralCover& cover,
                               const SchurComplement* complement, const Deadline& deadline) {
  SelectionProof proof = SelectionProver(problem, run, std::move(known), cover).prove(deadline);
  proof.bound = proof.bound * (1 + 1e-9) +
                static_cast<double>(problem.dimensions) *
                    rounding_allowance(problem.a, run, problem.constraints.most_variables(problem.k), complement);
  require_consistent(proof.best.value, proof.bound, "a selection exceeds a bound of its proof");
  return proof;
}

}  // namespace spca
