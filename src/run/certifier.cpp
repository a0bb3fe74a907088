#include "run/certifier.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "methods/catalog.hpp"
#include "run/describe.hpp"

namespace spca {

FitOptions proof_options(const FitOptions& options) {
  return {.seed = options.seed,
          .eigensolver = options.eigensolver,
          .bound = options.bound,
          .time_limit = options.time_limit};
}

bool adopts_better_supports(const FitOptions& options) {
  return chosen_method(options).method == Method::automatic && !options.nonnegative && !options.joint &&
         options.deflation != Deflation::projection;
}

void record_proof(Solution& solution, const Proof& proof, const ScoreBasis& earlier, bool adopt) {
  solution.bound = proof.bound();
  const double added = earlier.examine(proof.incumbent().loading).added;
  if (added <= earlier.examine(solution.loading).added * (1 + (adopt ? 1e-9 : kOptimalityGap))) return;
  (adopt ? solution.loading : solution.better) = proof.incumbent().loading;
  if (!adopt) solution.better_value = added;
}

Certifier::Certifier(const PreparedData& data, const DataMatrix& undeflated, const Run& run, Index components)
    : asked_(run.options),
      options_(proof_options(run.options)),
      run_{options_, run.monitor, run.eigensolver},
      components_(components),
      earlier_(data),
      complement_(undeflated) {
  check_bound_fits(undeflated, options_.bound.value_or(Bound::best));
}

void Certifier::certify(std::vector<Solution>& solutions, Index j, bool adopt) {
  run_.monitor.begin(fmt::format("proof {} of {}", j + 1, components_), j, components_);
  run_.monitor.time_proof([&] {
    for (; deflated_ < j; ++deflated_) {
      const SparseVector& z = solutions[deflated_].loading;
      if (earlier_.add(z).added == 0 || !complement_.remove(z)) ++scores_left_in_;
    }
    solutions[j] = certified(solutions[j], j, adopt);
  });
}

Solution Certifier::certified(Solution solution, Index j, bool adopt) {
  const DataMatrix& a = complement_.matrix();
  const Index returned = cardinality(a.comm(), solution.loading);
  const Index k = std::max({requested_cardinality(asked_, solution, j), returned, Index{1}});
  // A stored certificate serves only the same claim.
  const std::string claim = k == returned && scores_left_in_ == 0 ? "" : fmt::format(" at {}", k);
  return run_.once(fmt::format("certificate {}{}", j, claim), [&] {
    Proof proof(a, {run_, 0, k}, refit(a, solution.loading));
    proof.allow_for(complement_);
    if (!adopt) try_default_search(proof);
    prove(proof, run_.share_of(run_.deadline(a.comm()), 1 / static_cast<double>(components_ - j)));
    record_proof(solution, proof, earlier_, adopt);
    return solution;
  });
}

}  // namespace spca
