#include "methods/common/refit.hpp"

#include <algorithm>

#include "core/random.hpp"
#include "core/thresholds.hpp"
#include "matrix/gram_products.hpp"
#include "methods/common/lanczos.hpp"
#include "parallel/top_k.hpp"

namespace spca {
namespace {

/// Lanczos steps on Σ read the columns three times in all, and not twice at each step.
LanczosResult leading_by_gram(const DataMatrix& a, const SparseVector& start) {
  const SparseVector whole = replicate(a.comm(), start);
  const Matrix gram = a.gram(whole.indices);
  LanczosResult leading = a.comm().from_root([&] { return lanczos(gram, multiply(gram, whole.values)); });
  leading.vector = a.times(a.partition().part_of({whole.indices, leading.vector}));
  leading.value = square(normalize(leading.vector));
  return leading;
}

Refit leading_pair(const DataMatrix& a, SparseVector start, bool prefers_gram = false) {
  Vector totals{dot(start.values, start.values), static_cast<double>(start.size())};
  a.comm().allreduce_sum(totals);
  if (totals[0] > 0) scale(start.values, 1 / std::sqrt(totals[0]));
  // A little noise keeps the start from being orthogonal to the answer, as a guess at another eigenvector is.
  const KeyedRandom noise(0);
  for (Index j = 0; j < start.size(); ++j) start.values[j] += 1e-4 * (noise.uniform(start.indices[j]) - 0.25);
  const bool by_gram =
      prefers_gram && totals[1] > 0 && totals[1] <= static_cast<double>(thresholds().exchanged_support);
  const auto apply = [&](Values x) { return a.outer_times(x, start.indices); };
  LanczosResult leading = by_gram ? leading_by_gram(a, start) : lanczos(a.comm(), apply, a.times(start));
  Refit fitted{loading_along(a, leading.vector, start.indices), leading.value, std::move(leading.vector), leading.steps,
               leading.converged};
  if (orient(a.comm(), fitted.loading)) scale(fitted.direction, -1);
  return fitted;
}

/// Power steps that clip negative weights never lose variance. Once they have emptied the variables that must go,
/// the leading pair of the rest is positive.
Refit nonnegative_pair(const DataMatrix& a, SparseVector z) {
  constexpr Index kRounds = 200;
  constexpr Index kStepsPerRound = 25;
  const Indices support = z.indices;
  for (Index round = 0; round < kRounds; ++round) {
    Refit fitted = leading_pair(a, z);
    if (!a.comm().allreduce_or(positive_part(fitted.loading).size() < fitted.loading.size())) return fitted;
    for (Index step = 0; step < kStepsPerRound; ++step)
      z = positive_part(loading_along(a, direction_of(a, z), support));
  }
  normalize(a.comm(), z);
  return {z, explained(a, z), direction_of(a, z), kRounds * kStepsPerRound, false};
}

}  // namespace

Refit refit(const DataMatrix& a, const SparseVector& start, Signs signs) {
  return signs == Signs::any ? leading_pair(a, start, a.knows_gram() || has_packed_gram(a))
                             : nonnegative_pair(a, start);
}

Refit refit_by_gram(const DataMatrix& a, const SparseVector& start) { return leading_pair(a, start, true); }

Refit refit_support(const DataMatrix& a, IndexSpan variables) {
  Indices own = a.partition().owned(variables);
  make_set(own);
  return leading_pair(a, {own, Vector(own.size())});
}

Refit principal_component(const DataMatrix& a) { return refit_support(a, a.own_live()); }

std::vector<Refit> principal_components(DataMatrix a, Index count) {
  std::vector<Refit> components;
  for (Index j = 0; j < count; ++j) {
    if (j > 0) a.project_out(components.back().direction);
    components.push_back(principal_component(a));
  }
  return components;
}

}  // namespace spca
