// The total is at most each of: the sum of the best single components; the value of the best support that holds all
// their variables; and the bound with prices on what they compete for.
#include "run/total_proof.hpp"

#include <map>
#include <numeric>

#include "bounds/sets/selection_bounds.hpp"
#include "bounds/sets/total.hpp"
#include "methods/common/deflation.hpp"
#include "run/certifier.hpp"

namespace spca {
namespace {

/// Where the total is not what was maximised, its proof must not make a quick run slow.
Deadline time_for_total(const Run& asked, const Communicator& comm) {
  const Deadline all = asked.deadline(comm);
  if (has_orthogonal_loadings(asked.options) || asked.options.joint) return asked.share_of(all, 1);
  const double allowed = std::max(1.0, comm.allreduce_max(asked.monitor.proof_seconds()) / 4);
  return asked.share_of({comm, std::min(allowed, all.remaining())}, 1);
}

/// `run` has a proof's options.
double sum_of_singles(const TotalClaim& claim, const Run& run, bool is_constrained, const Deadline& deadline) {
  const Index first_k = claim.cardinalities[0];
  const double first = claim.solutions[0].bound.value();
  std::map<Index, double> singles{{first_k, first}};
  double total = 0;
  for (std::size_t j = 0; j < claim.solutions.size(); ++j) {
    const Index k = claim.cardinalities[j];
    // Without constraints, the best variance for each variable falls as k grows.
    const double growth = is_constrained ? HUGE_VAL : static_cast<double>(k) / static_cast<double>(first_k);
    const bool is_new = singles.emplace(k, k > first_k ? first * growth : first).second;
    double& single = singles[k];
    if (is_new && !is_constrained) {
      single = run.once("single", [&] {
        if (deadline.passed()) return single;
        const Proof proof = search_and_prove(claim.a, run, k, claim.solutions[j].loading, run.share_of(deadline, 0.2));
        return std::min(single, proof.bound());
      });
    }
    total += single;
  }
  return total;
}

}  // namespace

double prove_total(const TotalClaim& claim, const Run& asked, SpectralCover& cover) {
  const DataMatrix& a = claim.a;
  const Constraints& constraints = asked.constraints_or_none();
  const Index m = std::ssize(claim.solutions);
  const Deadline deadline = time_for_total(asked, a.comm());
  FitOptions options = proof_options(asked.options);
  options.bound.reset();
  const Run run{options, asked.monitor, asked.eigensolver};

  // On a shared support the scores are orthogonal too.
  const bool is_of_loadings = asked.options.orthogonal && !asked.options.shared_support;
  ComponentSet set{is_of_loadings ? Distinct::loadings : Distinct::scores, {}, loadings_of(claim.solutions)};
  const Matrix scores = a.times(set.loadings);
  set.values = adjusted_sums_of_squares(scores);
  for (Index j = 0; j < m; ++j) {
    if (is_of_loadings) set.values[j] = dot(scores.column(j), scores.column(j));
    set.cardinalities.push_back(constraints.most_variables(claim.cardinalities[j]));
  }
  const double enough = sum(set.values) * (1 + std::max(options.gap.value_or(0), kOptimalityGap / 2));

  double bound = std::min(claim.known_bound, sum_of_singles(claim, run, asked.constraints != nullptr, deadline));
  if (bound > enough && !asked.options.shared_support) {
    const Index units = std::accumulate(claim.cardinalities.begin(), claim.cardinalities.end(),
                                        (1 - m) * std::ssize(constraints.required));
    const double joined = run.once("joined", [&] {
      return quick_selection_bound({a, constraints, units, m}, cover, run.eigensolver, run.share_of(deadline, 0.7));
    });
    const double allowance = rounding_allowance(a, run, constraints.most_variables(units), nullptr);
    bound = std::min(bound, joined * (1 + 1e-9) + static_cast<double>(m) * allowance);
  }
  return bound > enough ? std::min(bound, priced_total_bound(a, run, set, bound, deadline)) : bound;
}

}  // namespace spca
