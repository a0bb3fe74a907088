#include <algorithm>

#include "bounds/bounds.hpp"
#include "core/checks.hpp"
#include "methods/catalog.hpp"

namespace spca {
namespace {

/// Up to this k the tree usually closes the gap, and goes before the relaxations.
constexpr Index kSmallCardinality = 15;

void best_bound(Proof& proof, const Deadline& deadline) {
  const auto stage = [&](const char* name, double share, const std::function<void(const Deadline&)>& work) {
    if (proof.is_closed()) return;
    proof.task().once(name, [&] {
      work(proof.task().share_of(deadline, share));
      return true;
    });
  };
  // The row sums are of no use unless they finish, so a dear eigenvalue waits for them.
  const bool has_eigenvalue =
      proof.task().once("top eigenvalue", [&] { return top_eigenvalue_bound(proof, deadline.share(0.15)); });
  if (proof.is_closed()) return;
  const Shortlist shortlist = row_sum_bounds(proof, proof.task().share_of(deadline, 0.6));
  const DataMatrix& candidates = shortlist.candidates;
  const auto tree = [&](const Deadline& end) { tree_bound(proof, shortlist, end); };
  stage("first tree", proof.k() <= kSmallCardinality ? 0.7 : 0.1, tree);
  if (!has_eigenvalue)
    stage("late top eigenvalue", 0.6, [&](const Deadline& end) { top_eigenvalue_bound(proof, end); });
  const bool dspca_fits = candidates.live_variables() <= kLargestDspcaOrder / 4;
  if (candidates.samples() <= kLargestDualOrder) {
    stage("rank one", 0.15, [&](const Deadline& end) { rank_one_bound(proof, candidates, end); });
    stage("relaxation", dspca_fits ? 0.45 : 0.8,
          [&](const Deadline& end) { relaxation_bound(proof, candidates, end); });
  }
  if (dspca_fits) stage("dspca", 0.7, [&](const Deadline& end) { dspca_bound(proof, candidates, end); });
  stage("last tree", 1, tree);
}

void run_named_bound(Proof& proof, const Deadline& deadline) {
  switch (proof.task().options.bound.value_or(Bound::best)) {
    case Bound::best:
      return best_bound(proof, deadline);
    case Bound::rank_one:
      rank_one_bound(proof, proof.matrix(), deadline);
      return;
    case Bound::relaxation:
      return relaxation_bound(proof, proof.matrix(), deadline);
    case Bound::dspca:
      return dspca_bound(proof, proof.matrix(), deadline);
    case Bound::tree:
      return tree_bound(proof, row_sum_bounds(proof, proof.task().share_of(deadline, 0.6)), deadline);
  }
}

}  // namespace

void check_bound_fits(const DataMatrix& a, Bound bound) {
  if ((bound == Bound::rank_one || bound == Bound::relaxation) && a.samples() > kLargestDualOrder) {
    refuse("this bound takes at most {} samples, and the data has {}; use `bound=best`", kLargestDualOrder,
           a.samples());
  }
  if (bound == Bound::dspca && a.live_variables() > kLargestDspcaOrder) {
    refuse("the dspca bound takes at most {} variables, and the data has {}; use `bound=best`", kLargestDspcaOrder,
           a.live_variables());
  }
}

void prove(Proof& proof, const Deadline& deadline) {
  trace_bound(proof);
  // The bounds take their scale from the incumbent, so it must explain something.
  if (proof.incumbent().value < 1e-6 * square(proof.matrix().largest_norm()))
    proof.try_support(proof.matrix().largest_columns(1));
  Frame frame(proof.task().journal(), fmt::format("proof at {}", proof.k()));
  if (Proof::Standing saved; frame.restore(saved)) proof.resume(std::move(saved));
  if (proof.is_closed()) return;
  proof.keep_in(&frame);
  run_named_bound(proof, deadline);
  proof.keep_in(nullptr);
}

void try_default_search(Proof& proof) {
  if (proof.matrix().live_variables() == 0) return;
  const Solution rival = proof.task().once("rival", [&] { return solve_one(proof.matrix(), proof.task()); });
  proof.try_support(rival.loading.indices);
}

Proof search_and_prove(const DataMatrix& a, const Run& run, Index k, const SparseVector& known,
                       const Deadline& deadline, double goal) {
  Proof proof(a, {run, 0, k}, refit(a, known), goal);
  try_default_search(proof);
  prove(proof, deadline);
  return proof;
}

}  // namespace spca
