#pragma once

#include "recipe/carriers.hpp"
#include "recipe/covariates.hpp"
#include "recipe/passes.hpp"
#include "recipe/row_steps.hpp"
#include "storage/sample_names.hpp"

namespace spca {

/// Scores samples on some loadings under a fitted recipe, whatever their weights. It is the same on every rank.
class Scorer {
 public:
  /// The scores of the samples from `first` on, one sample after another.
  struct Block {
    Index first = 0;
    Vector scores;

    void fields(auto& visit) { visit(first, scores); }
  };
  using Check = std::function<void(const SampleRows&)>;

  /// The samples have this many `variables`, of which the recipe is over the `selected`, or all if that is empty.
  /// Collective.
  Scorer(const Communicator& comm, const Recipe& recipe, const std::vector<SparseVector>& loadings, RowSteps steps,
         std::shared_ptr<const Design> design, Index variables, IndexSpan selected = {});

  Index count() const { return std::ssize(weights_); }
  /// For stored samples, if there are no steps on rows. Their gaps must be filled. Collective.
  Matrix of_columns(const Dataset& filled) const;

  /// After each round, every rank's `take` gets the blocks that it has scored, and how many are done in all. `check`
  /// sees each piece before the steps, in any of the passes' threads. Collective.
  void stream(const Passes& passes, const std::function<void(const std::vector<Block>&, Index done)>& take,
              const Check& check = {}, Index first_block = 0) const;
  /// All the scores, one sample after another, on rank 0. With a journal, the pass resumes where it stopped.
  /// Collective.
  Vector on_root(const Passes& passes, const Check& check = {}) const;

  /// All the scores, on every rank. Collective.
  Matrix all(const Passes& passes, const Check& check = {}) const;

 private:
  Matrix scores_of(SampleRows& rows) const;
  double clip_centred(double value, Index place) const;
  Matrix own_sums(const Dataset& filled) const;
  Matrix own_clipped_sums(const Dataset& filled) const;
  Matrix less_covariates(Matrix scores, Index first) const;

  RowSteps steps_;
  std::shared_ptr<const Design> design_;
  Matrix term_weights_;
  Indices used_;  ///< The variables that any loading has. The next three are over those.
  Vector centers_;
  std::vector<Limits> limits_;  ///< Empty if the recipe does not clip.
  std::vector<SparseVector> weights_;
};

/// Scores that a pass has yet to compute, unless rank 0 holds them.
struct PendingScores {
  Scorer scorer;
  Passes passes;
  Scorer::Check check = {};
  std::optional<Vector> on_root = {};
  SampleNames names = {};                   ///< Unless the result holds them.
  std::shared_ptr<Carriers> carriers = {};  ///< If not null, it sees the scores as they are written.
};

}  // namespace spca
