#include "matrix/prepare.hpp"

#include <algorithm>
#include <cmath>

#include "recipe/standardization.hpp"
#include "recipe/survey.hpp"
#include "recipe/weighted_columns.hpp"

namespace spca {
namespace {

double unit_for(const Communicator& comm, const Vector& norms) {
  const double largest = comm.allreduce_max(norms.empty() ? 0 : std::ranges::max(norms));
  return largest > 0 ? std::ldexp(1.0, std::ilogb(largest)) : 1;
}

/// Projects the covariates out, and brings the scales up to date.
void regress(PreparedData& prepared, const Design& design) {
  DataMatrix& a = prepared.matrix;
  Recipe& recipe = prepared.recipe;
  const Index own = a.partition().count();
  recipe.terms = design.terms();
  for (CovariateTerm& term : recipe.terms) term.effects.resize(own);
  const Matrix basis = design.orthonormalizer();
  for (Index r = 0; r < basis.columns(); ++r) {
    Vector direction = design.times(basis.column(r), 0, a.samples());
    scale_each(direction, a.local().row_factors());
    Vector products = a.transpose_times(direction);
    for (Index j = 0; j < own; ++j) products[j] *= prepared.unit * recipe.scales[j];
    for (Index t = 0; t < design.size(); ++t) add_scaled(recipe.terms[t].effects, basis(t, r), products);
    a.project_out(direction);
  }
  const Preprocessing& asked = recipe.preprocessing;
  const bool rescales = asked.scale && asked.scale_by != ScaleBy::allele_frequency && !asked.clip;
  Indices explained;
  Vector factors(own, 1);
  Vector norms(own);
  for (Index j = 0; j < own; ++j) {
    const double left = a.local().norms()[j];
    if (square(left) <= kExplainedShare * square(a.local().undeflated_norms()[j])) {
      explained.push_back(a.partition().first() + j);
      if (!asked.clip) recipe.scales[j] = 1;
      continue;
    }
    if (rescales) factors[j] = scale_for(asked, 0, a.local().undeflated_norms()[j] / left);
    recipe.scales[j] /= factors[j];
    norms[j] = left * factors[j];
  }
  a.exclude(explained);
  const double change = unit_for(a.comm(), norms);
  scale(factors, 1 / change);
  prepared.unit *= change;
  a.rescale(factors);
}

/// The scales are those from before the clipping, which would otherwise be undone.
PreparedData prepare_clipped(Dataset data, const ColumnMoments& moments, Recipe first, const Design& design) {
  first.clip_centers = first.means;
  data.comm.agree([&] { data.storage = clipped(*moments.storage, first); });
  PreparedData prepared = prepare_columns(data, first.preprocessing, design, first.scales);
  prepared.recipe.clip_centers = prepared.recipe.means = first.means;
  prepared.warnings = moments.warnings;
  return prepared;
}

}  // namespace

void weigh_by_area(PreparedData& data, const Indices& selected, const Design& design) {
  if (design.area_roots.empty()) return;
  const Indices own = data.matrix.partition().own_range();
  const Vector roots = select(design.area_roots, selected.empty() ? own : select(selected, own));
  for (std::size_t j = 0; j < roots.size(); ++j) data.recipe.scales[j] /= roots[j];
  data.matrix.rescale(roots);
}

double effective_samples(const PreparedData& data) {
  if (data.samples == 0 || data.source.design == nullptr || data.source.design->weights().empty())
    return static_cast<double>(data.samples);
  const Vector& weights = data.source.design->weights();
  return square(sum(weights) / norm(weights));
}

DataMatrix without_excluded(DataMatrix a, const PreparedData& data) {
  const Indices& excluded = data.source.excluded;
  if (!excluded.empty())
    a.exclude(a.partition().owned(data.selected.empty() ? excluded : positions_in(data.selected, excluded)));
  return a;
}

PreparedData prepare_columns(const Dataset& data, const Preprocessing& preprocessing, const Design& design,
                             const std::optional<Vector>& clipped_scales) {
  ColumnMoments moments = weighted_moments(data, preprocessing.missing, design.weights());
  for (kernels::Moments& column : moments.own) {
    if (is_made_constant(preprocessing, column.mean, column.deviation / std::sqrt(moments.samples)))
      column.deviation = 0;
  }
  if (preprocessing.scale_by == ScaleBy::allele_frequency && !clipped_scales) {
    data.comm.agree([&] {
      for (const kernels::Moments& column : moments.own)
        require_allele_counts(preprocessing, column.minimum, column.maximum);
    });
  }
  Recipe recipe = fit_standardization(moments, preprocessing);
  if (clipped_scales) recipe.scales = *clipped_scales;
  if (preprocessing.clip && !clipped_scales) return prepare_clipped(data, moments, std::move(recipe), design);
  if (preprocessing.about_medians)
    data.comm.agree([&] { recipe.centers = column_medians(*moments.storage, design.weights()); });
  Vector norms = standardized_norms(moments, recipe);
  const double unit = unit_for(data.comm, norms);
  scale(norms, 1 / unit);
  Vector weights = recipe.scales;
  for (double& weight : weights) weight = 1 / weight / unit;
  LocalColumns columns(moments.storage, recipe.centers, std::move(weights), std::move(norms), design.root_weights());
  PreparedData prepared{
      {data.comm, data.partition, std::move(columns)}, std::move(recipe), unit, moments.samples - 1, moments.warnings};
  prepared.samples = data.samples();
  prepared.values = moments.storage;
  if (!design.empty()) regress(prepared, design);
  prepared.constants = design.empty()
                           ? data.comm.allreduce_sum(std::ranges::count(moments.own, 0.0, &kernels::Moments::deviation))
                           : data.variables() - prepared.matrix.live_variables();
  return prepared;
}

}  // namespace spca
