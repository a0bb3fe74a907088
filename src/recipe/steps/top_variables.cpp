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

/// Within one batch, as scanpy scores it: the variables that it lacks are left out of the bins, and get 0.
Vector scores_in_batch(const Spreads& batch, bool by_variance) {
  if (by_variance) return batch.variances;
  Indices present = index_range(std::ssize(batch.means));
  std::erase_if(present, [&](Index j) { return batch.means[j] == 0 && batch.variances[j] == 0; });
  Vector scores(batch.means.size());
  const Vector found = present.empty()
                           ? Vector()
                           : normalized_dispersions(select(batch.means, present), select(batch.variances, present));
  for (std::size_t i = 0; i < present.size(); ++i) scores[present[i]] = found[i];
  return scores;
}

/// Ascending: those that are among the top in the most batches, and of those the ones with the highest mean score.
Indices top_variables_by_batch(const std::vector<Spreads>& batches, const Preprocessing& preprocessing) {
  if (batches.empty()) refuse("no value of `batch` has two samples; name an annotation whose values repeat");
  const std::size_t count = batches[0].means.size();
  Vector votes(count);
  Vector means(count);
  Vector scored(count);
  std::vector<bool> varies(count);
  for (const Spreads& batch : batches) {
    if (!std::isfinite(sum(batch.variances)))
      refuse("the values are too large to rank by their variance; change their units");
    const Vector scores = scores_in_batch(batch, preprocessing.rank_by == RankBy::variance);
    Indices candidates;
    for (std::size_t j = 0; j < count; ++j) {
      if (scores[j] == -HUGE_VAL) continue;
      means[j] += (scores[j] - means[j]) / ++scored[j];
      if (batch.variances[j] > 0) varies[candidates.emplace_back(j)] = true;
    }
    for (const Index place : largest_positions(select(scores, candidates), *preprocessing.top_variables))
      ++votes[candidates[place]];
  }
  Indices chosen = descending_order(means);
  std::erase_if(chosen, [&](Index j) { return !varies[j]; });
  if (chosen.empty()) refuse("no variable varies within a `batch`");
  std::ranges::stable_sort(chosen, std::greater<>(), [&](Index j) { return votes[j]; });
  chosen.resize(std::min(std::ssize(chosen), *preprocessing.top_variables));
  std::ranges::sort(chosen);
  return chosen;
}

void keep_top_variables(Survey& survey, const Preprocessing& asked) {
  const Communicator& comm = survey.comm();
  const Partition remaining = Partition::from_counts(comm, std::ssize(survey.kept()));
  if (*asked.top_variables >= remaining.total()) return;
  std::vector<Spreads> parts = asked.batch.empty() ? std::vector{survey.spreads()} : survey.spreads_by_batch();
  for (Spreads& part : parts) part = {comm.allgatherv(part.means), comm.allgatherv(part.variances)};
  Indices places = remaining.local(asked.batch.empty() ? top_variables(parts[0].means, parts[0].variances, asked)
                                                       : top_variables_by_batch(parts, asked));
  std::ranges::copy(survey.places_of(asked.retained), std::back_inserter(places));
  make_set(places);
  survey.keep_only(places);
}

std::string words_for_top_variables(const Recipe& fitted) {
  const Preprocessing& asked = fitted.preprocessing;
  if (!leaves_out_constants(asked)) return "";
  return fmt::format("the top {} variables by {}{}{}", *asked.top_variables,
                     asked.rank_by == RankBy::dispersion ? "dispersion" : "variance",
                     asked.batch.empty() ? "" : " within each " + asked.batch,
                     asked.retained.empty() ? "" : ", and the required ones");
}

}  // namespace

extern const Step kTopVariables{[](const Preprocessing& asked) { return asked.top_variables.has_value(); },
                                words_for_top_variables, keep_top_variables};

}  // namespace spca
