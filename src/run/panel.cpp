#include "run/panel.hpp"

#include <cmath>

#include "bounds/sets/panel_bound.hpp"
#include "core/checks.hpp"
#include "core/profile.hpp"
#include "matrix/class_products.hpp"
#include "methods/common/loadings.hpp"
#include "methods/signal/factor_model.hpp"
#include "methods/signal/panel_design.hpp"
#include "methods/signal/panel_search.hpp"
#include "parallel/subspace.hpp"
#include "run/denoising.hpp"
#include "run/describe.hpp"

namespace spca {
namespace {

/// With more factors than Ledermann's limit, (n − d)² ≥ n + d, the covariances do not settle the noise.
Index usual_factors(const DataMatrix& a) {
  Index count = kUsualFactors;
  const Index n = a.live_variables();
  while (count > 1 && (count >= n || (n - count) * (n - count) < n + count)) --count;
  return count;
}

/// The contrasts between the classes, in the order in which the variables tell them from their noise.
Matrix class_factors(const PreparedData& data, const DataMatrix& a, const Run& run) {
  const ProfiledStage stage("factors");
  const Matrix products = class_products(data, *data.source.labels, run.journal());
  const Vector noise = own_noise(a, products);
  Matrix whitened = products;
  for (Index j = 0; j < whitened.columns(); ++j) {
    for (Index i = 0; i < whitened.rows(); ++i) whitened(i, j) *= noise[i] > 0 ? 1 / std::sqrt(noise[i]) : 0;
  }
  const Matrix gram = inner_products(a.comm(), whitened, whitened);
  return multiply(products, a.comm().from_root([&] {
    const Spectrum pairs = symmetric_spectrum(gram);
    Matrix turn(gram.rows(), 0);
    for (Index j = gram.rows() - 1; j >= 0 && pairs.values[j] > 1e-12 * std::max(pairs.values.back(), 1.0); --j)
      turn.append(pairs.vectors.column(j));
    return turn;
  }));
}

/// What each target's prediction is multiplied by: the length of its column of L, which is the scale of its scores in
/// dense PCA. Classes are told apart best if they are equally wide on every score. A prediction that leaves the
/// variance c has the variance 1 − c, of which c(1 − c) lies within the classes; so those are made equal, at the same
/// total.
Vector score_scales(const Matrix& lengths, const Matrix& covariance, bool has_labels) {
  constexpr double kLeastWidth = 1e-6;
  Vector scales;
  double total = 0;
  double scaled_total = 0;
  for (Index j = 0; j < covariance.columns(); ++j) {
    const double left = covariance(j, j);
    scales.push_back(std::sqrt(has_labels ? 1 / std::max(left * (1 - left), kLeastWidth) : lengths(j, j)));
    total += lengths(j, j) * (1 - left);
    scaled_total += square(scales[j]) * (1 - left);
  }
  if (has_labels && scaled_total > 0) scale(scales, std::sqrt(total / scaled_total));
  return scales;
}

/// The posterior means of the targets.
std::vector<Solution> predictions(const PanelDesign& design, const Matrix& factors, bool has_labels) {
  const PanelModel& model = design.model;
  const Matrix loadings = model.gather(design.panel);
  const Matrix covariance = inverse_columns(information_of(loadings), model.targets);
  const Matrix weights = transpose_multiply(loadings, covariance);
  const Vector scales = score_scales(inner_products(model.comm, factors, factors), covariance, has_labels);
  std::vector<Solution> solutions;
  for (Index j = 0; j < model.targets; ++j) {
    SparseVector z = model.partition.part_of({design.panel, to_vector(weights.column(j))});
    for (Index i = 0; i < z.size(); ++i)
      z.values[i] *= scales[j] / design.deviations[z.indices[i] - model.partition.first()];
    solutions.push_back({std::move(z)});
  }
  return solutions;
}

bool are_within_noise(const Matrix& factors, const DataMatrix& a, double samples) {
  constexpr double kMargin = 1.2;
  const Vector variances = own_variances(a);
  Vector strengths(factors.columns());
  for (Index j = 0; j < factors.columns(); ++j) {
    for (Index i = 0; i < factors.rows(); ++i)
      strengths[j] += variances[i] > 0 ? square(factors(i, j)) / variances[i] : 0;
  }
  a.comm().allreduce_sum(strengths);
  return samples > 0 && std::ranges::max(strengths) < kMargin * chance_eigenvalue(a.live_variables(), samples);
}

std::string words_for(const PanelDesign& design, const FitOptions& options) {
  const Index targets = design.model.targets;
  const Index others = design.model.loadings.rows() - targets;
  std::string text =
      fmt::format("each variable is a sum of {} {}{} and noise of its own", targets,
                  options.labels.empty() ? "factor(s)" : "contrast(s) between the classes",
                  others > 0 ? fmt::format(", {} further factor(s) that need not be predicted", others) : "");
  if (design.copies > 0)
    text += fmt::format(" ({} variable(s) count for less, as near copies of better ones)", design.copies);
  return text;
}

double bound_on_share(const PanelDesign& design, const Run& run, double value) {
  const PanelModel& model = design.model;
  const double enough = value * (1 + std::max(run.options.gap.value_or(0), kOptimalityGap / 2));
  double bound = HUGE_VAL;
  run.monitor.time_proof(
      [&] { bound = panel_bound(model, design.panel, run.options.cardinality[0], enough, run.deadline(model.comm)); });
  require_consistent(value, bound, "a panel's share exceeds its bound");
  return bound / static_cast<double>(model.targets);
}

}  // namespace

Result run_panel(const PreparedData& data, const DataMatrix& a, const Run& run) {
  const FitOptions& options = run.options;
  const bool has_labels = !options.labels.empty();
  const Index k = options.cardinality[0];
  run.monitor.begin("finding the factors", 0, 3);
  const Matrix factors = has_labels ? class_factors(data, a, run)
                                    : remembered_factors(a, run, options.components.value_or(usual_factors(a)));
  if (factors.columns() == 0) {
    refuse("{}, so a panel has nothing to predict",
           has_labels ? "the classes of `labels` have the same means" : "the variables share no variance");
  }
  const Index targets = factors.columns();

  run.monitor.begin("choosing the panel", 1, 3);
  std::optional<ProfiledStage> stage(std::in_place, "method");
  const DataMatrix allowed = without_excluded(a, data);
  const double samples = effective_samples(data);
  const PanelDesign design =
      design_panel({allowed, factors, has_labels ? own_noise(a, factors) : floored_noise(a, factors), k,
                    run.constraints_or_none().required, samples},
                   run.eigensolver);
  if (design.panel.empty()) refuse("no variable that may be chosen has a part in the factors; shorten `exclude`");
  auto [variables, shares] = rank_panel(design.model, design.panel);
  stage.reset();

  run.monitor.begin(options.certify ? "proving the panel" : "scoring the panel", 2, 3);
  const std::optional<double> bound =
      options.certify ? std::optional(bound_on_share(design, run, shares.back())) : std::nullopt;
  for (double& share : shares) share /= static_cast<double>(targets);
  Result result = describe_components(data, run, predictions(design, factors, has_labels));
  result.panel = {variables, shares, bound, options.labels, words_for(design, options)};
  if (targets != options.components.value_or(targets)) {
    result.warnings.push_back(fmt::format("the panel has {} component(s), not {}: {}", targets, *options.components,
                                          has_labels
                                              ? "with `labels` there is one for each contrast between the classes"
                                              : "the variables share no more factors"));
  }
  if (!has_labels && are_within_noise(factors, a, samples))
    result.warnings.emplace_back(
        "no factor is stronger than independent variables would give, so the panel may predict only noise");
  if (std::ssize(variables) < k) {
    result.warnings.push_back(
        fmt::format("the panel has {} variables, not {}: the others are constant, excluded, or share nothing",
                    variables.size(), k));
  }
  return result;
}

}  // namespace spca
