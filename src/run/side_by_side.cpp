#include "run/side_by_side.hpp"

#include "bounds/shared_work.hpp"
#include "core/ties.hpp"
#include "parallel/teams.hpp"
#include "parallel/top_k.hpp"
#include "storage/moving.hpp"

namespace spca {
namespace {

/// The largest claim goes first, each to the team that has least so far. Returns this team's, and 0 for the others.
Vector claims_of_team(const Teams& teams, Vector claims) {
  Vector loads(teams.count());
  for (const Index j : descending_order(claims)) {
    const auto least = std::ranges::min_element(loads);
    *least += claims[j];
    if (least - loads.begin() != teams.index()) claims[j] = 0;
  }
  return claims;
}

std::vector<TeamProof> prove_in_team(const DataMatrix& a, const Run& run,
                                     const std::vector<ComponentToProve>& components, Values claims,
                                     const Deadline& deadline) {
  const auto shared = std::make_shared<SharedWork>(a);
  SchurComplement complement(a);
  std::vector<TeamProof> proofs;
  for (Index j = 0; j < std::ssize(components) && sum(claims.subspan(j)) > 0; ++j) {
    const ComponentToProve& component = components[j];
    if (claims[j] > 0) {
      const DataMatrix& rest = complement.matrix();
      Proof proof(rest, {run, 0, component.k}, refit(rest, a.partition().part_of(component.incumbent)));
      proof.allow_for(complement);
      proof.share(shared);
      proof.lower_to(component.bound);
      const Deadline turn = deadline.share(claims[j] / sum(claims.subspan(j)));
      const double seconds = turn.remaining();
      const OpenGap need = prove(proof, turn);
      SparseVector best = replicate(a.comm(), proof.incumbent().loading);
      proofs.push_back({j, std::move(best.indices), std::move(best.values), proof.raw_bound(), need, seconds});
    }
    if (component.removed.size() > 0) complement.remove(a.partition().part_of(component.removed));
  }
  return proofs;
}

}  // namespace

std::map<Index, TeamProof> prove_side_by_side(const DataMatrix& undeflated, const Run& run,
                                              const std::vector<ComponentToProve>& components,
                                              const Deadline& deadline) {
  // A proof holds several matrices of its own, beside which a larger copy is small.
  constexpr Index kLargerCopies = 4;
  const Communicator& all = undeflated.comm();
  const Vector claims = column_of(components, &ComponentToProve::claim_on_time);
  const Index open = std::ssize(claims) - std::ranges::count(claims, 0.0);
  if (all.size() == 1 || open < 2 || all.has_interrupter() || run.journal().is_kept()) return {};
  const double row_flops = square(undeflated.live_variables()) * undeflated.gram_operator().flops_per_entry(undeflated);
  if (!deadline.share(0.1).affords(row_flops * static_cast<double>(open), all.size())) return {};
  const Teams teams(all, open, bytes_when_moved(all, undeflated.local().storage()) / kLargerCopies);
  if (teams.count() == 1) return {};

  const DataMatrix copy = undeflated.copy_for(teams);
  const Deadline of_team(teams.own(), deadline.remaining());
  Monitor unrecorded;
  Eigensolver eigensolver = run.eigensolver.for_team(teams.own());
  DealtTasks<std::vector<TeamProof>> work(teams, teams.count(), [&](Index /*team*/) {
    return prove_in_team(copy, {run.options, unrecorded, eigensolver}, components, claims_of_team(teams, claims),
                         of_team);
  });
  std::map<Index, TeamProof> proofs;
  for (Index team = 0; team < teams.count(); ++team) {
    for (TeamProof& proof : work.take(team)) proofs.emplace(proof.component, std::move(proof));
  }
  return proofs;
}

}  // namespace spca
