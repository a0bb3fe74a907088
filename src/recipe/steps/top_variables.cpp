#include <algorithm>
#include <array>
#include <cmath>

#include "core/checks.hpp"
#include "core/ties.hpp"
#include "recipe/survey.hpp"

namespace spca {
namespace {

/// How much more each variable is dispersed than those of a similar mean, as Seurat and scanpy measure it: the
/// logarithm of variance over mean, standardised within each of 20 equal bins of log(1 + mean). It is −∞ where the
/// variance or the mean is not positive.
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

/// Ascending. One without variance is never chosen.
Indices top_variables(Values means, Values variances, const Preprocessing& preprocessing) {
  if (!std::isfinite(sum(variances))) refuse("the values are too large to rank by their variance; change their units");
  const bool by_variance = preprocessing.rank_by == RankBy::variance;
  const Vector scores = by_variance ? to_vector(variances) : normalized_dispersions(means, variances);
  Indices candidates = index_range(std::ssize(scores));
  std::erase_if(candidates, [&](Index j) { return scores[j] == (by_variance ? 0 : -HUGE_VAL); });
  if (candidates.empty())
    refuse("no variable has a {} to rank it by; see `rank_by`",
           by_variance ? "variance" : "positive mean and variance");
  Indices chosen =
      select(candidates, largest_positions(select(scores, candidates), preprocessing.top_variables.value()));
  std::ranges::sort(chosen);
  return chosen;
}

void keep_top_variables(Survey& survey, const Preprocessing& asked) {
  const Communicator& comm = survey.comm();
  const Partition remaining = Partition::from_counts(comm, std::ssize(survey.kept()));
  if (*asked.top_variables >= remaining.total()) return;
  const Spreads own = survey.spreads();
  Indices places = remaining.local(top_variables(comm.allgatherv(own.means), comm.allgatherv(own.variances), asked));
  std::ranges::copy(survey.places_of(asked.retained), std::back_inserter(places));
  make_set(places);
  survey.keep_only(places);
}

std::string words_for_top_variables(const Recipe& fitted) {
  const Preprocessing& asked = fitted.preprocessing;
  if (!leaves_out_constants(asked)) return "";
  return fmt::format("the top {} variables by {}{}", *asked.top_variables,
                     asked.rank_by == RankBy::dispersion ? "dispersion" : "variance",
                     asked.retained.empty() ? "" : ", and the required ones");
}

}  // namespace

extern const Step kTopVariables{[](const Preprocessing& asked) { return asked.top_variables.has_value(); },
                                words_for_top_variables, keep_top_variables};

}  // namespace spca
