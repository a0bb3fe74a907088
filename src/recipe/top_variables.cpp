#include "recipe/top_variables.hpp"

#include <array>

#include "core/ties.hpp"

namespace spca {

Vector normalized_dispersions(Values means, Values variances) {
  constexpr Index kBins = 20;
  Vector levels;
  for (const double mean : means) levels.push_back(std::log1p(std::max(mean, 0.0)));
  const auto [low, high] = std::ranges::minmax(levels);
  Vector scores(means.size(), -HUGE_VAL);
  std::array<Indices, kBins> bins;
  for (Index j = 0; j < std::ssize(means); ++j) {
    if (!(means[j] > 0 && variances[j] > 0)) continue;
    scores[j] = std::log(variances[j] / means[j]);
    // A bin includes its upper edge.
    const double place = high > low ? std::ceil((levels[j] - low) / (high - low) * kBins) - 1 : 0;
    bins[std::clamp<Index>(static_cast<Index>(place), 0, kBins - 1)].push_back(j);
  }
  for (const Indices& members : bins) {
    Vector deviations = select(scores, members);
    const auto count = static_cast<double>(members.size());
    const double mean = sum(deviations) / count;
    for (double& value : deviations) value -= mean;
    const double spread = norm(deviations) / std::sqrt(count - 1);
    for (std::size_t i = 0; i < members.size(); ++i)
      scores[members[i]] = count == 1 ? 1 : spread > kTieTolerance ? deviations[i] / spread : 0;
  }
  return scores;
}

Indices highest_scoring(Values scores, Index count) {
  Indices candidates = index_range(std::ssize(scores));
  std::erase_if(candidates, [&](Index j) { return scores[j] == -HUGE_VAL; });
  Indices chosen = select(candidates, largest_positions(select(to_vector(scores), candidates), count));
  std::ranges::sort(chosen);
  return chosen;
}

}  // namespace spca
