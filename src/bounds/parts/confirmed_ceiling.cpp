// Lanczos estimates the top eigenvalue from below, and a Cholesky factor confirms a level a little above that.
#include "bounds/parts/confirmed_ceiling.hpp"

#include "core/random.hpp"
#include "methods/common/lanczos.hpp"

namespace spca {

double confirmed_ceiling(CyclicMatrix symmetric, double size, double margin) {
  const double rounding = 1e-9 * size;
  Vector start;
  for (Index i = 0; i < symmetric.order(); ++i) start.push_back(KeyedRandom(1).uniform(i) - 0.5);
  const auto apply = [&](Values v) { return symmetric.transpose_times(v); };
  const double estimate = std::max(lanczos(symmetric.layout().comm(), apply, start, margin / 10, 120).value, 0.0);
  for (const double excess : {margin, 20 * margin, 500 * margin}) {
    const double candidate = estimate * (1 + excess) + rounding;
    if (symmetric.factors_below(candidate)) return candidate + rounding;
  }
  return symmetric.norm() + rounding;
}

}  // namespace spca
