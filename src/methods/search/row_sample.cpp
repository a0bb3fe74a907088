#include "methods/search/row_sample.hpp"

#include <algorithm>

#include "core/thresholds.hpp"
#include "parallel/top_k.hpp"

namespace spca {
bool starts_on_row_sample(const DataMatrix& a, Index k) {
  // Exchanges mend the sample's errors one at a time, which suits only a modest support.
  constexpr Index kLargestSupport = 256;
  return a.variables() > thresholds().known_gram && a.samples() >= 4 * thresholds().sampled_rows &&
         k <= kLargestSupport && a.local().row_factors().empty();
}

DataMatrix search_row_sample(const DataMatrix& a) {
  return a.row_sample(std::max(thresholds().sampled_rows, a.samples() / 32));
}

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
  return a.comm().allreduce_sum(sum(top_k(a.comm(), missing, a.partition().first(), k).values)) <
         kMostMissing * attained;
}

bool is_too_rough(double sampled, double exchanged, double earlier) {
  // Ends that differ by less than this have all been tried on all the rows.
  constexpr double kHarmlessGain = 0.01;
  // A wrong start costs up to about half the gain, and the total is to be right to 0.2%.
  constexpr double kMostOfTotal = 0.004;
  return exchanged - sampled > std::max(kHarmlessGain * exchanged, kMostOfTotal * (earlier + exchanged));
}

}  // namespace spca
