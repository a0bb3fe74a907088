#include "run/memory.hpp"

#include "methods/common/task.hpp"
#include "run/component_count.hpp"
#include "run/cross_validation.hpp"
#include "run/panel.hpp"
#include "run/stability.hpp"

namespace spca {
namespace {

constexpr double kProgramBytes = 45e6;
/// Blocks of a stream, and of gathered columns. They take a few bytes for each value, up to a limit.
constexpr double kMostBufferBytes = 90e6;
constexpr double kBufferBytesPerEntry = 3;
constexpr double kThreadBufferBytes = 40e6;
/// For each sample, on a matrix that is not reduced to Σ.
constexpr double kSearchBytes = 3000;

/// Σ, or the Gram matrix of the samples, in a few copies; and the pools of the tree and the row split. Proofs take
/// larger matrices than these only where there is memory to spare.
double bytes_of_proofs(const Workload& work) {
  const auto order = static_cast<double>(std::min({work.samples, work.variables, Index{6144}}));
  const auto pool = static_cast<double>(std::min<Index>(work.variables, 4096));
  const auto split = static_cast<double>(std::min<Index>(work.variables, 2048));
  return std::max({48 * square(order), 30 * square(pool), 160 * square(split)});
}

}  // namespace

Footprint footprint_of_fit(const Workload& work, const FitOptions& options, const RunSettings& settings) {
  const auto p = static_cast<double>(work.samples);
  const auto n = static_cast<double>(work.variables);
  const auto m = static_cast<double>(options.choose_components ? options.max_components.value_or(kMostChosenComponents)
                                     : options.panel           ? options.components.value_or(kUsualFactors)
                                                               : component_count(options));
  const double sums = 8 * square(n + static_cast<double>(work.terms));
  const bool is_tall = work.route == Route::tall;
  const Preprocessing& recipe = settings.preprocessing;
  Footprint total = is_tall ? work.tall : work.columns;
  // The clipped copy holds doubles, and is sorted on its way in if it is sparse.
  if (recipe.clip && !is_tall) total.shared += std::min(8 * p * n, 28 * static_cast<double>(work.entries));
  total.per_rank += kProgramBytes + work.bytes_of_inputs +
                    std::min(kMostBufferBytes, kBufferBytesPerEntry * static_cast<double>(work.entries));
  // The columns' result has a second copy of the names, and a third may be on its way between the ranks.
  (is_tall ? total.shared : total.per_rank) += (is_tall ? 1 : 2.5) * work.bytes_of_names;
  const double more_threads = settings.execution.threads - 1;
  if (is_tall) total.per_rank += more_threads * (sums + kThreadBufferBytes);
  // A covariate is read as text, and then held as numbers.
  total.per_rank += p * (recipe.covariates.empty() && recipe.sample_weights.empty() ? 0 : 80) +
                    8 * p * static_cast<double>(recipe.covariates.size()) +
                    32 * square(static_cast<double>(work.terms));
  total.shared += (30 * m + 24 * static_cast<double>(work.terms)) * n;
  if (!is_tall) {
    const auto starts = static_cast<double>(options.starts.value_or(0));
    total.per_rank += p * (50 * (m - 1) + 16 * static_cast<double>(work.terms) + 40 * std::max(starts - 64, 0.0));
  } else if (!settings.checkpoint.path.empty()) {
    // The scores so far, and the sums of the passes, each with the copies that a save makes.
    total.per_rank += 32 * (p * m + sums / 8);
  }
  if (!is_tall && (options.robust || options.choose_cardinality)) total.per_rank += kSearchBytes * p;

  if (options.choose_cardinality) {
    const auto folds = static_cast<double>(options.folds.value_or(kDefaultFolds));
    total.shared += is_tall ? 0 : work.columns.shared;
    total.per_rank += 600 * p + (is_tall ? (2 * folds + 2) * sums : 0);
  }
  // These come one after another, so only the largest counts.
  std::vector<Footprint> stages{{0, options.certify && !options.panel ? bytes_of_proofs(work) : 0}};
  if (options.choose_components) {
    stages.push_back(is_tall ? Footprint{2 * work.columns.shared, work.columns.per_rank + 2 * sums} : work.columns);
  }
  // The factors' basis and its products with Σ, each with a copy.
  if (options.panel || options.denoise)
    stages.push_back({160 * (std::max(m, static_cast<double>(options.factors.value_or(0))) + 2) * n, 0});
  if (options.stability) {
    const auto parts = static_cast<double>(parts_for(work.samples, work.variables));
    // A copy of filled floats holds doubles.
    const double copied = recipe.missing != Missing::error ? 0.9 : 0.6;
    stages.push_back(is_tall ? Footprint{0, 40 * p + (parts * (1 + more_threads) + 4) * sums}
                             : Footprint{copied * work.columns.shared, 40 * p + work.columns.per_rank / 2});
  }
  return {total.shared + std::ranges::max(stages, {}, &Footprint::shared).shared,
          total.per_rank + std::ranges::max(stages, {}, &Footprint::per_rank).per_rank};
}

}  // namespace spca
