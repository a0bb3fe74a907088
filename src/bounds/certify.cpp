#include "bounds/certify.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "data/square_factor.hpp"
#include "methods/catalog.hpp"
#include "methods/describe.hpp"
#include "methods/fit.hpp"
#include "methods/path.hpp"
#include "methods/search.hpp"

namespace spca {
namespace {

/// The options that a proof's own searches run under: the default search, with no constraint but k.
FitOptions unconstrained(const FitOptions& options) {
  return {.seed = options.seed,
          .eigensolver = options.eigensolver,
          .bound = options.bound,
          .time_limit = options.time_limit};
}

bool adopts_better_supports(const FitOptions& options) {
  return chosen_method(options).method == Method::automatic && !options.nonnegative && !options.joint &&
         options.deflation != Deflation::projection;
}

void try_default_search(Proof& proof) {
  if (proof.matrix().live_variables() == 0) return;
  const Solution rival =
      remembered(proof.task().journal(), "rival", [&] { return solve_one(proof.matrix(), proof.task()); });
  proof.try_support(rival.loading.indices);
}

/// The proof's incumbent is judged as any component is, by what it adds to `earlier`.
void record(Solution& solution, const Proof& proof, const ScoreBasis& earlier, bool adopt) {
  solution.bound = proof.bound();
  const double added = earlier.examine(proof.incumbent().loading).added;
  if (added <= earlier.examine(solution.loading).added * (1 + (adopt ? 1e-9 : kOptimalityGap))) return;
  (adopt ? solution.loading : solution.better) = proof.incumbent().loading;
  if (!adopt) solution.better_value = added;
}

/// Bounds successive components. Whatever the method's deflation, the claim is about the Schur complement.
class Certifier {
 public:
  Certifier(const PreparedData& data, const Run& run, Index components)
      : asked_(run.options),
        options_(unconstrained(run.options)),
        run_{options_, run.monitor, run.eigensolver},
        components_(components),
        earlier_(data) {}

  void operator()(const DataMatrix& undeflated, std::vector<Solution>& solutions, Index j, bool adopt) {
    check_bound_fits(undeflated, options_.bound.value_or(Bound::best));
    run_.monitor.begin(fmt::format("proof {} of {}", j + 1, components_), j, components_);
    run_.monitor.time_proof([&] {
      if (!complement_) complement_.emplace(undeflated);
      for (; deflated_ < j; ++deflated_) {
        const SparseVector& z = solutions[deflated_].loading;
        if (earlier_.add(z).added == 0 || !complement_->remove(z)) ++scores_left_in_;
      }
      solutions[j] = certified(solutions[j], j, adopt);
    });
  }

 private:
  Solution certified(Solution solution, Index j, bool adopt) {
    const DataMatrix& a = complement_->matrix();
    const Index returned = cardinality(a.comm(), solution.loading);
    const Index k = std::max({requested_cardinality(asked_, solution, j), returned, Index{1}});
    // A stored certificate serves only the same claim.
    const std::string claim = k == returned && scores_left_in_ == 0 ? "" : fmt::format(" at {}", k);
    return remembered(run_.journal(), fmt::format("certificate {}{}", j, claim), [&] {
      Proof proof(a, {run_, 0, k}, refit(a, solution.loading));
      proof.allow_for(*complement_);
      if (!adopt) try_default_search(proof);
      prove(proof, run_.share_of(run_.deadline(a.comm()), 1 / static_cast<double>(components_ - j)));
      record(solution, proof, earlier_, adopt);
      return solution;
    });
  }

  const FitOptions& asked_;
  FitOptions options_;
  Run run_;
  Index components_;
  ScoreBasis earlier_;
  std::optional<SchurComplement> complement_;
  Index deflated_ = 0;
  Index scores_left_in_ = 0;
};

/// Runs `work(step)` for the steps of a loop over the proofs that a saved run had not done, or until it returns false.
void for_each_step(Journal& journal, const char* name, std::vector<Proof>& proofs,
                   const std::function<bool(Index)>& work) {
  Frame frame(journal, name);
  std::vector<Proof::Standing> standings;
  Index step = 0;
  frame.restore(standings, step);
  for (std::size_t j = 0; j < standings.size(); ++j) proofs[j].resume(std::move(standings[j]));
  while (step < std::ssize(proofs) && work(step++)) {
    if (!frame.is_kept()) continue;
    standings.clear();
    for (const Proof& proof : proofs) standings.push_back(proof.standing());
    frame.step(standings, step);
  }
}

/// Every rank-one line bounds every k, so all points share them before any gets a proof of its own.
void certify_path(const PreparedData& data, const DataMatrix& a, const Run& given, std::vector<Solution>& points) {
  const Deadline deadline = given.deadline(a.comm());
  const FitOptions options = unconstrained(given.options);
  const Run run{options, given.monitor, given.eigensolver};
  const Bound bound = options.bound.value_or(Bound::best);
  const Index count = std::ssize(points);
  check_bound_fits(a, bound);
  std::vector<Proof> proofs;
  for (Index k = 1; k <= count; ++k) {
    proofs.emplace_back(a, Task{run, 0, k}, refit(a, points[k - 1].loading));
    trace_bound(proofs.back());
  }
  if ((bound == Bound::best || bound == Bound::rank_one) && a.samples() <= kLargestDualOrder) {
    const Deadline for_lines = run.share_of(deadline, bound == Bound::best ? 0.2 : 1);
    for_each_step(run.journal(), "lines", proofs, [&](Index step) {
      const Index k = count - step;
      run.monitor.begin("rank-one certificates", step, count);
      for (const BoundLine& line :
           rank_one_bound(proofs[k - 1], a, run.share_of(for_lines, std::min(1.0, 3.0 / static_cast<double>(k))))) {
        for (Proof& proof : proofs) proof.lower_to(line.at(proof.k()));
      }
      return true;
    });
  }
  // The largest k goes first, because its bound holds for all below; the others get more than an even share,
  // since most end early or not at all.
  for_each_step(run.journal(), "proofs", proofs, [&](Index step) {
    if (bound == Bound::rank_one) return false;
    const Index k = step == 0 ? count : step;
    run.monitor.begin(fmt::format("proof at cardinality {}", k), step, count);
    prove(proofs[k - 1], run.share_of(deadline, std::min(1.0, 2.0 / static_cast<double>(count - step + 1))));
    return !deadline.passed();
  });
  // Some variable can be dropped from a support of k for at most 1 / k of its variance.
  for (Index k = 2; k <= count; ++k)
    proofs[k - 1].lower_to(proofs[k - 2].bound() * static_cast<double>(k) / static_cast<double>(k - 1));
  for (Index k = count - 1; k >= 1; --k) proofs[k - 1].lower_to(proofs[k].raw_bound());
  const bool adopt = adopts_better_supports(given.options);
  for (Index k = 1; k <= count; ++k) {
    if (adopt && k > 1 && proofs[k - 2].incumbent().value > proofs[k - 1].incumbent().value) {
      proofs[k - 1].try_directions(Matrix(proofs[k - 2].incumbent().direction));
    }
    record(points[k - 1], proofs[k - 1], ScoreBasis(data), adopt);
  }
}

}  // namespace

Result certified_fit(const PreparedData& data, const Run& run) {
  if (!run.options.certify) return fit(data, run);
  Certifier certifier(data, run, component_count(run.options));
  const bool adopt = adopts_better_supports(run.options);
  const auto review = [&](const DataMatrix& a, std::vector<Solution>& solutions, Index j) {
    certifier(a, solutions, j, adopt);
  };
  return fit_with_review(data, run, {review, adopt});
}

Result certified_path(const PreparedData& data, const Run& run) {
  const DataMatrix a = reduce_if_tall(data.matrix);
  std::vector<Solution> points = path_solutions(a, run);
  if (run.options.certify) run.monitor.time_proof([&] { certify_path(data, a, run, points); });
  return describe_path(data, run, points);
}

Result certify_loadings(const PreparedData& data, const Run& given, const std::vector<SparseVector>& loadings,
                        const Indices& cardinalities) {
  FitOptions options = given.options;
  options.cardinality = cardinalities;
  const Run run{options, given.monitor, given.eigensolver};
  Certifier certifier(data, run, std::ssize(loadings));
  const DataMatrix a = reduce_if_tall(data.matrix, std::ssize(loadings));
  std::vector<Solution> solutions;
  for (const SparseVector& loading : loadings) {
    solutions.push_back({loading});
    normalize(a.comm(), solutions.back().loading);
  }
  for (Index j = 0; j < std::ssize(solutions); ++j) certifier(a, solutions, j, false);
  Result result = describe_components(data, run, solutions);
  result.method = "given";
  return result;
}

Proof search_and_prove(const DataMatrix& a, const Run& run, Index k, const SparseVector& known,
                       const Deadline& deadline, double goal) {
  Proof proof(a, {run, 0, k}, refit(a, known), goal);
  try_default_search(proof);
  prove(proof, deadline);
  return proof;
}

}  // namespace spca
