#pragma once

#include "recipe/standardization.hpp"
#include "spca/methods/result.hpp"

namespace spca {

/// A result's recipe and loadings, laid over this rank's variables of some data.
struct MatchedResult {
  Standardization standardization;
  std::vector<SparseVector> loadings;
};

/// Refuses a result whose parts do not fit together. Collective.
void check_result(const Communicator& comm, const Result& result);

/// Variables are matched by name where both sides have names, and otherwise by position. Collective.
MatchedResult match_result(const Result& result, const Dataset& data);

}  // namespace spca
