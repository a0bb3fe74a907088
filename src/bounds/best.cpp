#include <algorithm>

#include "bounds/bounds.hpp"
#include "bounds/parts/spectral_cover.hpp"
#include "core/checks.hpp"
#include "core/thresholds.hpp"
#include "matrix/gram_products.hpp"
#include "methods/catalog.hpp"

namespace spca {
namespace {

/// Up to this k the tree usually closes the gap, and goes before the relaxations.
constexpr Index kSmallCardinality = 15;
/// From this k on, the row split needs a large pool, and the spectral split often does as well sooner.
constexpr Index kLargeCardinality = 100;
/// Above this many variables, the other bounds gain more in the time that dspca takes.
constexpr Index kLargestUsefulDspca = 512;

/// Runs bounds one after another, and gives those that ran short what time the others leave.
class Stages {
 public:
  using Work = std::function<void(const Deadline&)>;

  Stages(Proof& proof, const Deadline& deadline) : proof_(proof), deadline_(deadline) {}

  void run(const char* name, double share, Work work) {
    if (proof_.is_closed()) return;
    const double allowed = share * deadline_.remaining();
    if (!finishes(name, share, work)) unfinished_.push_back({name, std::move(work), allowed});
  }

  /// Row sums are not a stage, since a resumed run needs their values.
  Shortlist row_sums(double share, Rows wanted) {
    const Deadline end = proof_.task().share_of(deadline_, share);
    Shortlist shortlist = row_sum_bounds(proof_, end, wanted);
    lacks_rows_ = end.fell_short();
    return shortlist;
  }
  bool lacks_rows() const { return lacks_rows_; }

  OpenGap finish() {
    OpenGap need = lacks_rows_ ? OpenGap::needs_time_or_ranks : OpenGap::stalled;
    for (const Unfinished& stage : unfinished_) {
      if (proof_.is_closed()) break;
      // A stage starts afresh, so it is worth another try only with clearly more time.
      const auto again = [&](const Deadline& end) {
        if (end.allows(1.3 * stage.allowed)) stage.work(end);
      };
      if (!finishes(fmt::format("{} again", stage.name), 1, again)) need = OpenGap::needs_time_or_ranks;
    }
    return need;
  }

 private:
  struct Unfinished {
    const char* name;
    Work work;
    double allowed;
  };

  bool finishes(const std::string& name, double share, const Work& work) {
    return proof_.task().once(name, [&] {
      const Deadline end = proof_.task().share_of(deadline_, share);
      work(end);
      return !end.fell_short();
    });
  }

  Proof& proof_;
  const Deadline& deadline_;
  std::vector<Unfinished> unfinished_;
  bool lacks_rows_ = false;
};

/// The tree could always go on, so it counts as short of time only while it is gaining.
Stages::Work tree_stage(Proof& proof, const Shortlist& shortlist) {
  return [&](const Deadline& end) {
    const double before = proof.raw_bound();
    tree_bound(proof, shortlist, end.share(1));
    if (proof.raw_bound() < before - 0.01 * (before - proof.to_beat())) end.mark_short();
  };
}

/// The relaxation is loose where many more than k variables vary about as much as the first k.
bool has_unequal_variances(const DataMatrix& a, Index k) {
  const Vector variances = own_variances(a);
  return sum_of_largest(a, variances, 4 * k) < 3 * sum_of_largest(a, variances, k);
}

// Cheap bounds go first, since each rules variables out for the next. A share is of the time that is then left. It is
// large for the bound that usually decides at this k and size, and small where a bound either closes at once or not at
// all; a stage that ends early leaves its time to the rest.
OpenGap best_bound(Proof& proof, const Deadline& deadline) {
  const DataMatrix& a = proof.matrix();
  const bool is_large = takes_splits(a);
  const bool is_sparse = proof.k() <= kSmallCardinality;
  const bool is_dense = 2 * proof.k() >= a.live_variables();
  const bool has_top_eigenvalue = (!is_large || is_dense) && proof.task().once("top eigenvalue", [&] {
    return top_eigenvalue_bound(proof, deadline.share(is_dense ? 0.6 : 0.15));
  });
  if (proof.is_closed()) return OpenGap::stalled;
  Stages stages(proof, deadline);
  const bool is_wide = is_large && proof.k() >= kLargeCardinality;
  bool has_majors = false;
  if (is_large && has_dear_rows(a))
    stages.run("major split", 0.9, [&](const Deadline& end) { has_majors = major_split_bound(proof, end); });
  if (is_wide && has_unequal_variances(a, proof.k()))
    stages.run("first spectral", 0.85, [&](const Deadline& end) { spectral_bound(proof, a, end, 0.05); });
  // What follows does better only with all the rows, or with a tree.
  const double row_flops = square(a.live_variables()) * a.gram_operator().flops_per_entry(a);
  if (has_majors && !is_sparse && !deadline.share(0.2).affords(row_flops, a.comm().size())) {
    stages.finish();
    return OpenGap::needs_time_or_ranks;
  }
  Shortlist shortlist = stages.row_sums(is_large && has_packed_gram(a) ? 0.8 : 0.6, is_large ? Rows::large : Rows::all);
  const DataMatrix& candidates = shortlist.candidates;
  const auto row_split = [&](const Deadline& end) { row_split_bound(proof, shortlist, end); };
  if (is_large) {
    if (is_sparse)
      stages.run("short tree", 0.05, [&](const Deadline& end) { tree_bound(proof, shortlist, end.share(1)); });
    stages.run("row split", stages.lacks_rows() ? 0.15 : is_sparse ? 0.3 : is_wide ? 0.9 : 0.6, row_split);
    if (is_sparse && !proof.is_closed()) shortlist = stages.row_sums(0.4, Rows::all);
  }
  stages.run("first tree", is_sparse ? 0.7 : 0.1, [&](const Deadline& end) {
    tree_bound(proof, shortlist, end.share(1), deadline.share(is_sparse ? 0.7 : 0.45));
  });
  if (is_large) stages.run("spectral", 0.8, [&](const Deadline& end) { spectral_bound(proof, candidates, end); });
  const bool dspca_fits = candidates.live_variables() <= kLargestUsefulDspca;
  if (proof.task().eigensolver.has_room(candidates.samples(), kDualMatrices)) {
    stages.run("rank one", 0.15, [&](const Deadline& end) { rank_one_bound(proof, candidates, end.share(1)); });
    stages.run("relaxation", dspca_fits ? 0.45 : 0.8,
               [&](const Deadline& end) { relaxation_bound(proof, candidates, end); });
  }
  if (!is_large) stages.run("row split", proof.k() >= kLargeCardinality && !dspca_fits ? 0.9 : 0.6, row_split);
  if (dspca_fits) stages.run("dspca", 0.3, [&](const Deadline& end) { dspca_bound(proof, candidates, end.share(1)); });
  if (!has_top_eigenvalue)
    stages.run("late top eigenvalue", 0.5, [&](const Deadline& end) { top_eigenvalue_bound(proof, end); });
  stages.run("last tree", 1, tree_stage(proof, shortlist));
  return stages.finish();
}

OpenGap run_named_bound(Proof& proof, const Deadline& deadline) {
  const Bound bound = proof.task().options.bound.value_or(Bound::best);
  if (bound == Bound::best) return best_bound(proof, deadline);
  const DataMatrix& a = proof.matrix();
  Stages stages(proof, deadline);
  const Deadline end = deadline.share(1);
  if (bound == Bound::rank_one) rank_one_bound(proof, a, end);
  if (bound == Bound::relaxation) relaxation_bound(proof, a, end);
  if (bound == Bound::dspca) dspca_bound(proof, a, end);
  if (bound == Bound::spectral) spectral_bound(proof, a, end);
  if (bound == Bound::row_split) {
    if (has_dear_rows(a)) stages.run("major split", 0.9, [&](const Deadline& part) { major_split_bound(proof, part); });
    row_split_bound(proof, stages.row_sums(0.6, Rows::large), end);
  }
  if (bound == Bound::tree) {
    const Shortlist shortlist = stages.row_sums(0.6, Rows::all);
    tree_stage(proof, shortlist)(end);
  }
  return end.fell_short() ? OpenGap::needs_time_or_ranks : stages.finish();
}

}  // namespace

bool takes_splits(const DataMatrix& a) { return shorter_side(a) >= thresholds().split_order; }

void check_bound_fits(const DataMatrix& a, Bound bound, Eigensolver& eigensolver) {
  const auto require_room_for = [&](Index order, Index matrices, const char* side) {
    if (eigensolver.has_room(order, matrices)) return;
    refuse(
        "with the memory of this job, this bound takes at most {} {}, and the data has {}; use more nodes, or "
        "`bound=best`",
        eigensolver.largest_order(matrices), side, order);
  };
  if (bound == Bound::rank_one || bound == Bound::relaxation) require_room_for(a.samples(), kDualMatrices, "samples");
  if (bound == Bound::spectral)
    require_room_for(shorter_side(a), SpectralCover::kMatrices, a.samples() < a.variables() ? "samples" : "variables");
  if (bound == Bound::dspca) require_room_for(a.live_variables(), kDspcaMatrices, "variables");
}

OpenGap prove(Proof& proof, const Deadline& deadline) {
  trace_bound(proof);
  // The bounds take their scale from the incumbent, so it must explain something.
  if (proof.incumbent().value < 1e-6 * square(proof.matrix().largest_norm()))
    proof.try_support(proof.matrix().largest_columns(1));
  Frame frame(proof.task().journal(), fmt::format("proof at {}", proof.k()));
  if (Proof::Standing saved; frame.restore(saved)) proof.resume(std::move(saved));
  OpenGap need = OpenGap::stalled;
  if (!proof.is_closed()) {
    proof.keep_in(&frame);
    need = run_named_bound(proof, deadline);
    proof.keep_in(nullptr);
  }
  if (!proof.is_closed()) return need;
  // A closed proof may still miss "optimal" by its margin for rounding.
  return proof.task().options.gap > kOptimalityGap ? OpenGap::as_asked : OpenGap::stalled;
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
