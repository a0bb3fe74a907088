#pragma once

#include "recipe/covariates.hpp"
#include "recipe/passes.hpp"
#include "recipe/steps.hpp"

namespace spca {

/// Each loading's weights on the terms: what their effects add to its scores. `loadings` and the recipe's lists are
/// over this rank's variables of `partition`. Collective.
Matrix weights_on_terms(const Communicator& comm, const Partition& partition, const Recipe& recipe,
                        const std::vector<SparseVector>& loadings);

/// Scores the samples of a stream on some loadings. It is the same on every rank.
class Scorer {
 public:
  /// Takes scores with a column for each loading, of the samples from `first` on.
  using Sink = std::function<void(Index first, const Matrix& scores)>;

  /// `streamed` gives the stream's index of one of the recipe's variables. Collective.
  Scorer(const Communicator& comm, const Recipe& recipe, const std::vector<SparseVector>& loadings, RowSteps steps,
         std::shared_ptr<const Design> design, Index streamed_variables, const std::function<Index(Index)>& streamed);

  Index count() const { return std::ssize(weights_); }
  /// `sink` runs on rank 0, in the samples' order. `check` sees each piece before the steps. Collective.
  void stream(const Passes& passes, const Sink& sink, const std::function<void(const SampleRows&)>& check = {},
              const std::function<void(Index)>& end_round = {}, Index first_block = 0) const;
  /// All the scores, one sample after another, on rank 0. With a journal, the pass resumes where it stopped.
  /// Collective.
  Vector on_root(const Passes& passes, const std::function<void(const SampleRows&)>& check = {}) const;

  /// All the scores, on every rank. Collective.
  Matrix all(const Passes& passes, const std::function<void(const SampleRows&)>& check = {}) const;

 private:
  Matrix scores_of(SampleRows& rows) const;

  RowSteps steps_;
  std::shared_ptr<const Design> design_;
  Matrix term_weights_;
  Vector centers_;                     ///< Of the variables that any loading has.
  std::vector<SparseVector> weights_;  ///< On those.
};

/// Scores that a pass has yet to compute, unless rank 0 holds them.
struct PendingScores {
  Scorer scorer;
  Passes passes;
  std::function<void(const SampleRows&)> check = {};
  std::optional<Vector> on_root = {};
};

}  // namespace spca
