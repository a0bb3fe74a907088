#include "matrix/tall_route.hpp"

#include <cmath>
#include <limits>

#include "linalg/linear_algebra.hpp"
#include "matrix/square_factor.hpp"
#include "recipe/standardization.hpp"
#include "storage/footprint.hpp"

namespace spca {
namespace {

/// A variance that is a smaller share of what was summed for it, or a smaller pivot, has too few digits.
constexpr double kLeastResolvedShare = 1e-6;

/// Σ loses PᵀP, where P holds the variables' products with an orthonormal basis of the terms. Returns the effects.
Matrix regress_gram(const Communicator& comm, CentredGram& sums, const Design& design) {
  const Matrix basis = design.orthonormalizer();
  if (basis.columns() == 0) return {design.size(), std::ssize(sums.means)};
  const Matrix products = comm.from_root([&] { return transpose_multiply(basis, sums.cross); });
  for (Index j = 0; j < products.columns(); ++j) sums.diagonal[j] -= dot(products.column(j), products.column(j));
  sums.column = [before = std::move(sums.column), products](Index j, std::span<double> out) {
    before(j, out);
    add_scaled(out, -1, transpose_multiply(products, products.column(j)));
  };
  return multiply(basis, products);
}

/// Over all the selected variables, as they are before clipping.
Recipe unclipped_recipe(const Spreads& spreads, const Preprocessing& preprocessing) {
  Recipe recipe{.preprocessing = preprocessing, .clip_centers = spreads.means};
  for (std::size_t j = 0; j < spreads.means.size(); ++j)
    recipe.scales.push_back(scale_for(preprocessing, spreads.means[j], std::sqrt(spreads.variances[j])));
  return recipe;
}

}  // namespace

std::optional<PreparedData> prepare_tall(const Passes& passes, RowFit& fit, const Preprocessing& preprocessing,
                                         const Design& design, Index components) {
  const Index order = std::ssize(fit.selected);
  if (fit.has_extremes) return std::nullopt;
  require_room(passes.comm, passes.stream->samples(), order,
               Footprint::tall(passes.stream->variables(), order + design.size()));
  const Recipe first = unclipped_recipe(fit.unclipped, preprocessing);
  RowSteps steps = fit.steps;
  for (Index j = 0; j < std::ssize(first.scales); ++j) steps.limits.push_back(limits_of(first, j));
  std::optional<PreparedData> prepared = prepare_from_sums(passes.comm, sum_products(passes, steps, order, design),
                                                           preprocessing, design, components, first.scales);
  if (!prepared) return std::nullopt;
  prepared->samples = passes.stream->samples();
  fit.steps = std::move(steps);
  if (!preprocessing.clip) return prepared;
  Recipe& recipe = prepared->recipe;
  const Indices own = prepared->matrix.partition().own_range();
  recipe.clip_centers = recipe.means = select(first.clip_centers, own);
  for (Index i = 0; i < std::ssize(own); ++i) recipe.centers[i] += limits_of(recipe, i).hold(0);
  return prepared;
}

std::optional<PreparedData> prepare_from_sums(const Communicator& comm, CentredGram sums,
                                              const Preprocessing& preprocessing, const Design& design,
                                              Index components, Values clipped_scales) {
  const Index order = std::ssize(sums.means);
  const double samples = sums.samples;
  const Matrix effects = regress_gram(comm, sums, design);
  const Vector& diagonal = sums.diagonal;

  Vector varies(order);
  Vector scales(order, 1);
  double least_share = 1;
  double largest = 0;
  Vector centers(order);
  Vector offsets(order);
  for (Index j = 0; j < order; ++j) {
    if (diagonal[j] > kExplainedShare * sums.summed_squares[j] &&
        !is_made_constant(preprocessing, sums.means[j], std::sqrt(diagonal[j] / samples))) {
      varies[j] = 1;
      least_share = std::min(least_share, diagonal[j] / sums.summed_squares[j]);
    }
    centers[j] = center_for(preprocessing, sums.means[j], varies[j] == 0);
    offsets[j] = sums.means[j] - centers[j];
    scales[j] = preprocessing.clip
                    ? clipped_scales[j]
                    : scale_for(preprocessing, sums.means[j], std::sqrt(varies[j] * diagonal[j] / (samples - 1)));
    largest = std::max(largest, std::sqrt(varies[j] * diagonal[j] + samples * square(offsets[j])) / scales[j]);
  }
  if (least_share < kLeastResolvedShare || largest == 0) return std::nullopt;
  const double unit = std::ldexp(1.0, std::ilogb(largest));
  // Each rank makes its own columns of Σ on a unit diagonal, and so all end with the same bits.
  Vector lengths(order);
  for (Index j = 0; j < order; ++j) {
    const double length = std::sqrt(varies[j] * diagonal[j] + samples * square(offsets[j]));
    lengths[j] = length / scales[j] / unit;
    varies[j] = length > 0 ? varies[j] / length : 0;
    offsets[j] = length > 0 ? std::sqrt(samples) * offsets[j] / length : 0;
  }
  const Partition partition = Partition::even(comm, order);
  Matrix correlation(order, order);
  for (const Index j : partition.own_range()) {
    const std::span<double> column = correlation.column(j);
    sums.column(j, column);
    for (Index i = 0; i < order; ++i) column[i] = varies[i] * varies[j] * column[i] + offsets[i] * offsets[j];
  }
  sums.column = nullptr;
  comm.allgather_columns(correlation, partition.starts());
  std::optional<DataMatrix> factor =
      resolved_factor(comm, partition, std::move(correlation), std::move(lengths), components, kLeastResolvedShare);
  if (!factor) return std::nullopt;
  // Rounding errors in a sum of p terms grow as √p.
  const double terms = design.weights().empty() ? samples : static_cast<double>(design.weights().size());
  factor->coarsen_resolution(4 * std::numeric_limits<double>::epsilon() * std::sqrt(terms) / least_share);
  const Indices own = partition.own_range();
  Recipe recipe{preprocessing, select(centers, own), select(scales, own), select(sums.means, own)};
  recipe.terms = design.terms();
  for (Index t = 0; t < design.size(); ++t) {
    for (const Index j : own) recipe.terms[t].effects.push_back(effects(t, j));
  }
  return PreparedData{.matrix = std::move(*factor),
                      .recipe = std::move(recipe),
                      .unit = unit,
                      .degrees_of_freedom = samples - 1,
                      .route = Route::tall,
                      .constants = std::ranges::count(varies, 0)};
}

}  // namespace spca
