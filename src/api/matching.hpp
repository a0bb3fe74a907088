#pragma once

#include "spca/methods/result.hpp"
#include "storage/dataset.hpp"

namespace spca {

/// A result's recipe and loadings, laid over this rank's variables of some data.
struct MatchedResult {
  /// Over the result's own variables.
  explicit MatchedResult(const Result& result);

  /// This rank's variables that have a loading, counted from its first.
  Indices support(const Partition& partition) const;
  /// This rank's i-th variable under `from` becomes variable targets[i] under `to`, or goes if that is −1. One that
  /// none becomes is left unchanged by the recipe. Collective.
  void redistribute(const Communicator& comm, const Partition& from, IndexSpan targets, const Partition& to);

  Recipe recipe;
  std::vector<SparseVector> loadings;
  std::vector<SparseVector> covariances;
  Names warnings;
};

/// Refuses a result whose parts do not fit together. Collective.
void check_result(const Communicator& comm, const Result& result);

/// For the data that was fitted, which must have the same variables. They are matched by name where both sides have
/// names, and otherwise by position; genotypes are matched by their alleles too. Collective.
MatchedResult match_result(const Result& result, const Dataset& data);

/// The same for new samples. Genotypes may have other variants or fewer. So may other named data if `absent` is set,
/// and it says what becomes of an absent variable that has a loading. Collective.
MatchedResult match_result(const Result& result, const Dataset& data, std::optional<Missing> absent);

}  // namespace spca
