#pragma once

#include "run/side_by_side.hpp"

namespace spca {

/// The options that a proof's own searches run under: the default search, with no constraint but k.
FitOptions proof_options(const FitOptions& options);

/// Whether a better support that a proof finds replaces the method's answer. Otherwise it is shown beside it.
bool adopts_better_supports(const FitOptions& options);

/// Gives the solution the proof's bound, and its incumbent if that adds more to `earlier`.
void record_proof(Solution& solution, const Proof& proof, const ScoreBasis& earlier, bool adopt);

/// Bounds successive components. Whatever the method's deflation, the claim is about the Schur complement.
class Certifier {
 public:
  /// `undeflated` is the data's matrix, or its square factor. Refuses a bound that cannot take it.
  Certifier(const PreparedData& data, const DataMatrix& undeflated, const Run& run, Index components);

  /// Gives solution j its first bound, once those before it stand. Several components share a tenth of the time.
  /// Returns whether it has adopted a better component.
  bool certify(std::vector<Solution>& solutions, Index j, bool adopt);

  /// Solution j has changed, so what was learnt about those after it is void.
  void forget_after(const std::vector<Solution>& solutions, Index j);

  /// Spends the rest of the time on the open gaps, and more of it on the wider ones. If a better component is adopted,
  /// those after it are dropped, and `complete` must find and certify them again.
  void tighten(std::vector<Solution>& solutions, bool adopt, const std::function<void()>& complete);

  /// Bounds a shared support, before its components are certified. A better one that it meets replaces them.
  void certify_shared_support(std::vector<Solution>& solutions);

  /// On the total of any components of the form that was asked for, once these have their own bounds.
  double total_bound(const std::vector<Solution>& solutions);

 private:
  /// Where a component's proof stands between its turns.
  struct Turns {
    OpenGap need = OpenGap::needs_time_or_ranks;
    double gap = 1;      ///< 1 − variance / bound.
    double seconds = 0;  ///< That its last turn was allowed.
  };

  void deflate_to(const std::vector<Solution>& solutions, Index j);

  Proof proof_of(const Solution& solution, Index j) const;
  void prove_and_record(Proof& proof, const Deadline& deadline, Solution& solution, Index j, bool adopt);
  void certify_selection(Solution& solution, Index j, bool adopt);
  void prepare_shared_work(const std::vector<Solution>& solutions, Index j, Index pass);
  std::map<Index, TeamProof> work_of_teams(const std::vector<Solution>& solutions, Index pass);
  bool take_from_team(Solution& solution, const TeamProof& found, bool adopt);
  void record(const Proof& proof, Solution& solution, Index j, bool adopt, Turns turn);
  bool take_turn(std::vector<Solution>& solutions, Index j, bool adopt, Index pass);
  double claim_on_time(Index j, Index pass) const;

  const PreparedData& data_;
  const DataMatrix& undeflated_;
  const Run asked_run_;
  FitOptions options_;  ///< With the time for the components' own proofs.
  Run run_;
  double shared_support_bound_ = HUGE_VAL;
  Index components_;
  std::shared_ptr<SharedWork> shared_;
  std::vector<Turns> turns_;
  Claim claim_;  ///< For the components that have been certified.
  Index prepared_pass_ = 0;
  bool has_majors_ = false;

  // The scores of the first `deflated_` components are in these.
  std::optional<ScoreBasis> earlier_;
  std::optional<SchurComplement> complement_;
  Index deflated_ = 0;
  Index scores_left_in_ = 0;
  std::vector<bool> adds_;  ///< For each of them, whether it adds anything.
};

}  // namespace spca
