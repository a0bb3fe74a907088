#include "run/path.hpp"

#include "bounds/shared_work.hpp"
#include "matrix/square_factor.hpp"
#include "methods/catalog.hpp"
#include "methods/common/loadings.hpp"
#include "run/certifier.hpp"
#include "run/describe.hpp"
#include "run/fit.hpp"

namespace spca {
namespace {

/// From the largest k down, since the papers' methods begin at dense PCA.
std::vector<Solution> warm_started_path(const DataMatrix& a, Task task) {
  std::vector<Solution> solutions(task.k);
  for (; task.k >= 1; --task.k) {
    task.monitor.begin(fmt::format("cardinality {}", task.k), std::ssize(solutions) - task.k, std::ssize(solutions));
    solutions[task.k - 1] = task.once("point", [&] { return solve_one(a, task); });
    task.warm_start = direction_of(a, solutions[task.k - 1].loading);
  }
  return solutions;
}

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
  const FitOptions options = proof_options(given.options);
  const Run run{options, given.monitor, given.eigensolver};
  const Bound bound = options.bound.value_or(Bound::best);
  const Index count = std::ssize(points);
  check_bound_fits(a, bound, run.eigensolver);
  const auto shared = std::make_shared<SharedWork>(a);
  std::vector<Proof> proofs;
  for (Index k = 1; k <= count; ++k) {
    proofs.emplace_back(a, Task{run, 0, k}, refit(a, points[k - 1].loading));
    proofs.back().share(shared);
    trace_bound(proofs.back());
  }
  if ((bound == Bound::best || bound == Bound::rank_one) && run.eigensolver.has_room(a.samples(), kDualMatrices)) {
    const Monitor::Part part(run.monitor, bound == Bound::best ? 0.2 : 1);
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
    record_proof(points[k - 1], proofs[k - 1], ScoreBasis(data), adopt);
  }
}

}  // namespace

Result run_path(const PreparedData& data, const Run& run) {
  const DataMatrix a = reduce_if_tall(data.matrix);
  check_against_data(a, run.options);
  const MethodInfo& method = chosen_method(run.options);
  const Task task = task_for(run, a, 0);
  std::vector<Solution> points = run.once("path", [&] {
    const Monitor::Part part(run.monitor, run.options.certify ? 0.3 : 1);
    run.monitor.begin("path", 0, 1);
    return method.solve_path != nullptr ? method.solve_path(a, task) : warm_started_path(a, task);
  });
  if (run.options.certify) run.monitor.time_proof([&] { certify_path(data, a, run, points); });
  return describe_path(data, run, points);
}

}  // namespace spca
