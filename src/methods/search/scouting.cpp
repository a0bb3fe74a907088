#include "methods/search/scouting.hpp"

#include <algorithm>
#include <cmath>

#include "parallel/top_k.hpp"

namespace spca {
namespace {

/// This many rows give a correlation to about 1/64. Up to as many variables, Σ itself is at hand.
constexpr Index kLeastScoutedRows = 4096;

}  // namespace

bool is_scouted(const DataMatrix& a, Index k) {
  // Exchanges mend the sample's errors one at a time, which suits only a modest support.
  constexpr Index kLargestSupport = 256;
  return a.variables() > kLeastScoutedRows && a.samples() >= 4 * kLeastScoutedRows && k <= kLargestSupport &&
         a.local().row_factors().empty();
}

DataMatrix scouting_sample(const DataMatrix& a) { return a.row_sample(std::max(kLeastScoutedRows, a.samples() / 32)); }

bool is_faithful(const DataMatrix& sample, const DataMatrix& a, Index k, double promised, double attained) {
  // A promise that is not kept was the sample's own noise.
  constexpr double kLeastKept = 0.85;
  if (attained < kLeastKept * promised) return false;
  // A component that lies in a few rows may be missed. Its variables then lack that variance in the sample, beyond
  // the share by which any variance may fall short: 4.5 standard errors for normal data.
  constexpr double kOrdinaryShortfall = 0.1;
  constexpr double kMostMissing = 0.25;
  Vector missing(a.partition().count());
  for (std::size_t i = 0; i < missing.size(); ++i)
    missing[i] =
        std::max(0.0, (1 - kOrdinaryShortfall) * square(a.local().norms()[i]) - square(sample.local().norms()[i]));
  return a.comm().sum(sum(top_k(a.comm(), missing, a.partition().first(), k).values)) < kMostMissing * attained;
}

}  // namespace spca
