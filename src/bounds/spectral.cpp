// The spectral split. With Σ ⪯ CᵀC + τI, the relaxation runs on C, whose order is its few rows and not the samples.
// More rows leave a smaller τ and cost more, so their number grows while the time lasts.
#include "bounds/bounds.hpp"
#include "bounds/shared_work.hpp"

namespace spca {

void spectral_bound(Proof& proof, const DataMatrix& candidates, const Deadline& deadline, double widest_gap) {
  constexpr Index kFirstRows = 50;
  SpectralCover& cover = proof.shared().cover;
  const Task& task = proof.task();
  if (!cover.prepare(task.eigensolver, deadline)) return;
  FitOptions to_the_end = task.options;
  to_the_end.gap.reset();
  const Index most = std::min(SpectralCover::kMostPairs, cover.order());
  for (Index rows = std::min(kFirstRows, (most + 1) / 2); !proof.is_closed() && !deadline.passed();
       rows = std::min(2 * rows, most)) {
    const LowRankCeiling ceiling = cover.ceiling_for(candidates, rows, task.eigensolver);
    Proof within(ceiling.c, {{to_the_end, task.monitor, task.eigensolver}, task.component, task.k},
                 refit(ceiling.c, proof.incumbent().loading), 1e-5);
    trace_bound(within);
    const bool is_last = rows == most;
    // No bound at this order can go below τ and what a support attains in C. The first order is solved in any case,
    // since its own gap foretells those of the others.
    const bool is_solved = within.incumbent().value > 1e-6 * square(ceiling.c.largest_norm()) &&
                           (rows <= kFirstRows || ceiling.tau + within.incumbent().value < proof.raw_bound());
    const Deadline part = deadline.share(0.4);
    if (is_solved) {
      top_eigenvalue_bound(within, part);
      relaxation_bound(within, ceiling.c, is_last ? deadline : part);
      proof.try_support(within.incumbent().loading.indices);
    }
    proof.lower_to(ceiling.tau + within.bound());
    const double own_gap = (within.bound() - within.incumbent().value) / proof.to_beat();
    if (is_last || (is_solved && !part.fell_short() && own_gap > widest_gap)) return;
  }
}

}  // namespace spca
