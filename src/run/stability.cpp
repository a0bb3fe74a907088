// A round deals the samples at random into 2^b parts. Each row of the Hadamard matrix of that order, but the first,
// then gives a half-sample and its complement, and two such rows overlap as independent halves would. So a few partial
// sums serve many half-samples. No refit sees the whole data's answer, which would draw the shares towards it.
// The noisiest variable wins in every half, so each half's variables are also tested in the other one.
#include "run/stability.hpp"

#include <bit>
#include <cmath>

#include "core/checks.hpp"
#include "core/profile.hpp"
#include "core/ties.hpp"
#include "matrix/resampling.hpp"
#include "methods/common/loadings.hpp"
#include "parallel/top_k.hpp"

namespace spca {
namespace {

Indices parts_of_half(Index half, Index parts) {
  Indices chosen = index_range(parts);
  std::erase_if(chosen, [&](Index part) {
    return std::popcount(static_cast<std::size_t>(part & (half / 2 + 1))) % 2 != half % 2;
  });
  return chosen;
}

Matrix unit_scores(const DataMatrix& a, const std::vector<SparseVector>& loadings) {
  Matrix scores = a.times(loadings);
  for (Index j = 0; j < scores.columns(); ++j) normalize(scores.column(j));
  return scores;
}

/// For each column of `own`, a different one of `others`. The pair whose scores correlate most is matched first.
Indices matches(const Matrix& own, const Matrix& others) {
  const Index count = own.columns();
  Vector likeness;
  for (Index pair = 0; pair < count * count; ++pair)
    likeness.push_back(std::abs(dot(own.column(pair / count), others.column(pair % count))));
  Indices match(count, -1);
  for (const Index pair : descending_order(likeness)) {
    if (match[pair / count] < 0 && std::ranges::count(match, pair % count) == 0) match[pair / count] = pair % count;
  }
  return match;
}

/// A half-sample's component, whole on every rank, with its sums of squares in that half.
struct HalfComponent {
  SparseVector loading;
  Vector weights;  ///< On the variables in the user's units.
  Vector squares;  ///< Of each variable's term in the score.
  double total = 0;

  void fields(auto& visit) { visit(loading, weights, squares, total); }
};

HalfComponent measured_in(const PreparedData& half, const SparseVector& loading) {
  const DataMatrix& a = half.matrix;
  const SparseVector z = without_zeros(loading);
  Vector weights;
  Vector squares;
  for (Index i = 0; i < z.size(); ++i) {
    weights.push_back(z.values[i] / half.recipe.scales[z.indices[i] - a.partition().first()] / half.unit);
    squares.push_back(square(z.values[i] * a.norm_of(z.indices[i])));
  }
  return {replicate(a.comm(), z), a.comm().allgatherv(weights), a.comm().allgatherv(squares), explained(a, z)};
}

/// The other half's sums of squares are the whole's less this half's. Were its terms independent, with the sums qᵢ, the
/// score's sum would differ from Σ qᵢ only by chance, with the variance 2 Σ qᵢqⱼ / p over the pairs i ≠ j.
bool holds_in_other_half(const HalfComponent& found, const PreparedData& data, const DataMatrix& a) {
  constexpr double kBeyondChance = 2;
  if (found.loading.size() < 2) return true;
  SparseVector z;
  Vector sums(2);
  for (Index i = 0; i < found.loading.size(); ++i) {
    const Index variable = found.loading.indices[i];
    if (!a.partition().owns(variable)) continue;
    z.push_back(variable, found.weights[i] * data.recipe.scales[variable - a.partition().first()] * data.unit);
    const double own = std::max(square(z.values.back() * a.norm_of(variable)) - found.squares[i], 0.0);
    add_scaled(sums, 1, Vector{own, square(own)});
  }
  a.comm().allreduce_sum(sums);
  const double excess = explained(a, z) - found.total - sums[0];
  const double variance = 4 * (square(sums[0]) - sums[1]) / effective_samples(data);
  // The second term keeps rounding errors from deciding.
  return square(excess) > square(kBeyondChance) * variance + square(1e-9 * found.total);
}

}  // namespace

Index parts_for(Index samples, Index variables) {
  constexpr Index kLeastInPart = 32;
  const Index most = variables <= 1024 ? 16 : variables <= 2048 ? 8 : 4;
  return static_cast<Index>(
      std::bit_floor(static_cast<std::size_t>(std::clamp<Index>(samples / kLeastInPart, 2, most))));
}

void check_can_halve(const PreparedData& data, Index components) {
  if (data.samples < 2 * (components + 2))
    refuse("`stability` needs at least {} samples for {} component(s)", 2 * (components + 2), components);
}

Stability selection_shares(const PreparedData& data, const DataMatrix& a, const Run& run,
                           const std::vector<SparseVector>& loadings, const Refitter& refit) {
  const Index halves = run.options.stability.value();
  const Index parts = parts_for(data.samples, a.variables());
  const Index in_round = 2 * (parts - 1);
  const Matrix scores = unit_scores(a, loadings);
  std::vector<SparseVector> counts(loadings.size());
  Vector apart(loadings.size());
  Index done = 0;
  const ProfiledStage stage("half-samples");
  const auto refitted = [&](PreparedData half) {
    half.matrix.set_execution(a.execution());
    // A refit is one step of a checkpoint, so it keeps no journal of its own.
    Monitor unrecorded;
    Eigensolver eigensolver(half.matrix.comm(), run.options.eigensolver);
    std::vector<HalfComponent> found;
    for (const SparseVector& z : refit(half, {run.options, unrecorded, eigensolver, run.constraints}))
      found.push_back(measured_in(half, z));
    return found;
  };
  std::optional<Parts> divided;
  std::optional<DealtTasks<std::vector<HalfComponent>>> refits;
  // Older checkpoints have counts under "stability", which no other half has tested.
  Frame frame(run.journal(), "tested stability");
  for (frame.restore(counts, apart, done); done < halves; frame.step(counts, apart, ++done)) {
    run.monitor.begin(fmt::format("half-sample {} of {}", done + 1, halves), done, halves);
    if (!divided || done % in_round == 0) {
      const KeyedRandom random = KeyedRandom(run.options.seed).stream(-2).stream(done / in_round);
      const Index end = std::min(halves, (done / in_round + 1) * in_round);
      divided.emplace(data, dealt(data.samples, parts, random), parts, end - done);
      refits.emplace(divided->teams(), end, [&](Index number) {
        std::optional<PreparedData> half = divided->join(parts_of_half(number % in_round, parts));
        return half ? refitted(std::move(*half)) : std::vector<HalfComponent>();
      });
    }
    std::vector<HalfComponent> fits = refits->take(done);
    if (fits.empty()) fits = refitted(divided->join_on_all(parts_of_half(done % in_round, parts)));
    const auto found = column_of(fits, [&](const HalfComponent& each) { return a.partition().part_of(each.loading); });
    const Indices match = matches(scores, unit_scores(a, found));
    for (std::size_t j = 0; j < counts.size(); ++j) {
      // Outliers would decide the test, which a robust fit is there to prevent.
      if (!run.options.robust && !holds_in_other_half(fits[match[j]], data, a)) ++apart[j];
      const Indices& held = found[match[j]].indices;
      counts[j] = combine(counts[j], 1, {held, Vector(held.size(), 1)});
    }
  }
  for (SparseVector& shares : counts) {
    for (double& share : shares.values) share /= static_cast<double>(halves);
  }
  scale(apart, 1 / static_cast<double>(halves));
  return {counts, apart};
}

}  // namespace spca
