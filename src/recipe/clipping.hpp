#pragma once

#include "spca/methods/result.hpp"
#include "storage/storage.hpp"

namespace spca {

struct Limits {
  double low = -HUGE_VAL;
  double high = HUGE_VAL;

  double hold(double value) const { return std::clamp(value, low, high); }
};

/// Those of one of the recipe's variables; none if it does not clip.
Limits limits_of(const Recipe& recipe, Index place);

/// A copy of columns that have no gaps, held within their recipe's limits.
std::shared_ptr<const Storage> clipped(const Storage& storage, const Recipe& recipe);

}  // namespace spca
