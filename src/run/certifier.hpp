#pragma once

#include "bounds/bounds.hpp"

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

  /// Bounds solution j, once those before it are final.
  void certify(std::vector<Solution>& solutions, Index j, bool adopt);

 private:
  Solution certified(Solution solution, Index j, bool adopt);

  const FitOptions& asked_;
  FitOptions options_;
  Run run_;
  Index components_;
  ScoreBasis earlier_;
  SchurComplement complement_;
  Index deflated_ = 0;
  Index scores_left_in_ = 0;
};

}  // namespace spca
