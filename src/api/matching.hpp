#pragma once

#include "spca/methods/result.hpp"
#include "storage/dataset.hpp"

namespace spca {

/// A result's recipe and loadings, laid over this rank's variables of some data.
struct MatchedResult {
  Recipe recipe;
  std::vector<SparseVector> loadings;
  Names warnings = {};
};

/// Refuses a result whose parts do not fit together. Collective.
void check_result(const Communicator& comm, const Result& result);

/// Variables are matched by name where both sides have names, and otherwise by position. Unless `absent` is set, both
/// must have the same ones. If it is, named data may have others or fewer, and it says what becomes of an absent
/// variable that has a loading. Collective.
MatchedResult match_result(const Result& result, const Dataset& data, std::optional<Missing> absent = {});

}  // namespace spca
