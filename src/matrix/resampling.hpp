#pragma once

#include "core/random.hpp"
#include "matrix/prepare.hpp"
#include "parallel/teams.hpp"
#include "recipe/gram_sums.hpp"
#include "recipe/scorer.hpp"

// The samples behind a prepared matrix, which must not be a covariance. All but `dealt` is collective.
namespace spca {

/// For each sample, one of `parts` that are equal in size.
Indices dealt(Index samples, Index parts, const KeyedRandom& random);

/// Over the samples of a plan that streams.
Passes passes_over(const PreparedData& data);

/// The matrix's variables in storage, filled, as they are before centring. The partition may differ.
Dataset values_of(const PreparedData& data);

/// A copy for this rank's team, or the data itself if there is one team.
Dataset copy_for(const Teams& teams, const Dataset& data);

/// For the samples of a stream, on loadings over the matrix's variables.
Scorer stream_scorer(const PreparedData& data, const std::vector<SparseVector>& loadings);

/// The samples' scores in the user's units. Under weights, they are not the matrix's products.
Matrix own_scores(const PreparedData& data, const std::vector<SparseVector>& loadings);

/// The whole recipe, fitted again to these samples alone, which ascend. It may select other variables.
PreparedData refitted_to(const PreparedData& whole, IndexSpan samples);

/// The scores of all the samples, in the user's units, under a recipe that was refitted to some.
Matrix scores_under(const PreparedData& refitted, const PreparedData& whole, const std::vector<SparseVector>& loadings);

/// The samples in parts. On the tall route one pass sums each part, and any parts then join without the file.
class Parts {
 public:
  /// The ranks form teams for that many joins.
  Parts(const PreparedData& whole, Indices part_of_sample, Index parts, Index joins);

  const Teams& teams() const { return teams_; }

  /// Their samples with the whole data's variables and fillers, centred, regressed and scaled afresh, and spread over
  /// this rank's team. Nothing if their sums have too few digits. Collective in the team.
  std::optional<PreparedData> join(IndexSpan parts) const;
  /// The same from the values themselves, on all the ranks.
  PreparedData join_on_all(IndexSpan parts);

 private:
  Indices samples_of(IndexSpan parts) const;
  PreparedData join_values(const Dataset& values, IndexSpan parts) const;

  const PreparedData& whole_;
  Indices part_of_sample_;
  Vector clipped_scales_;  ///< Of all the variables, if the whole data's values are clipped.
  std::optional<Dataset> values_;
  Teams teams_;
  std::function<CentredGram(IndexSpan parts)> sums_of_;
};

}  // namespace spca
